"""The slot's grid and decoded channels."""
