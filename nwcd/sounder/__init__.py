"""Sounder profiles: water and stability indices, pressure levels and remapping."""

from nwcd.sounder.stability import indices

__all__ = ["indices"]
