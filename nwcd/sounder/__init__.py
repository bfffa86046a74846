"""Sounder profiles: water and stability indices, pressure levels and remapping."""

from nwcd.sounder._indices import indices

__all__ = ["indices"]
