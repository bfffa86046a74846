"""Numba code of the extrapolation."""
