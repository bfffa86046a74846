"""Winds from tracked clouds and water vapour."""
