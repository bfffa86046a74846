"""Sounder profiles, stability indices and remapping."""
