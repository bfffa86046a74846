"""Readers and writers of the netCDF products."""
