"""Grids, angles, parallax and thermodynamics."""
