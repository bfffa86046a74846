"""Readers of satellite, NWP, product and working files. Internal."""
