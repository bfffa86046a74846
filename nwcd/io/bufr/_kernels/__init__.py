"""The Numba code of the BUFR writers."""
