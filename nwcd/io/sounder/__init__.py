"""Readers of sounder profiles and other swaths."""
