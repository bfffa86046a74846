"""Sounder profiles and indices."""
