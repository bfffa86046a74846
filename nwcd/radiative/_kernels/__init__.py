"""Numba code of the forward model."""
