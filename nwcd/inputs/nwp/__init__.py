"""GRIB readers. Internal."""
