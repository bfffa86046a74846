"""Numba code of the verification."""
