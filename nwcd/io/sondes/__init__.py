"""Readers of the winds that nwcd's are validated against. Internal."""

from nwcd.io.sondes.references import read_references as read_references
