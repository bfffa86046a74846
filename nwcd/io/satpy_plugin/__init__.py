"""Reader definitions that satpy finds through its entry points."""
