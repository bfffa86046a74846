"""Numba code of the cloud products."""
