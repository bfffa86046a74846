"""Scenes with known truth, written in real file formats. Internal."""
