"""High resolution winds: the motion of clouds and vapour between two images."""

from nwcd.hrw.tracking import Matches, track

__all__ = ["Matches", "track"]
