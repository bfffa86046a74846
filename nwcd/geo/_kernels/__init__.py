"""The compiled loops of profile interpolation."""
