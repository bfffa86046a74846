"""Exports for a forecaster's desk: layers for a GIS, and tables. Internal."""
