"""The root's layout, and the working and state files in it."""
