"""Typed settings, read from one TOML file. Internal."""
