"""The simulator's Numba code."""
