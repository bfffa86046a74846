"""Exports for a GIS, and the sites' tables, made from each slot's finished products."""
