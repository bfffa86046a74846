"""Extrapolation of imagery and products."""
