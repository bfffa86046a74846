"""Satellite level 1 readers. Internal."""
