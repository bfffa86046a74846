"""Numba code of the winds."""
