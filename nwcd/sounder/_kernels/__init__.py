"""Numba code of the sounder service."""
