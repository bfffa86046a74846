"""Extrapolated imagery and products."""
