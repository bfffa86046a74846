"""Cloud mask, type, top and microphysics."""
