"""Products that another program made."""
