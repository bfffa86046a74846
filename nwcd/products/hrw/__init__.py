"""Winds and trajectories."""
