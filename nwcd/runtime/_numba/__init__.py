"""Cheaper stand-ins for parts of Numba's compiler. Each gives the results of what it replaces."""
