"""Profiles and indices retrieved here, from spectra and the forecast."""
