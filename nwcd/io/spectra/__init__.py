"""Readers of infrared spectra: MTG-IRS dwells and IASI level 1C."""
