"""The winds and trajectories of a slot, as BUFR. Internal."""
