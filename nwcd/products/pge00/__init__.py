"""The model's profiles and indices."""
