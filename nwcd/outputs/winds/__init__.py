"""The winds and trajectories of a slot, as netCDF and as daily statistics. Internal."""
