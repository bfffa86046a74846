"""High resolution winds: the motion of clouds and vapour between two images.

``find_winds`` does all. Its steps, each of which takes the result of the one before, are
``prepare``, ``find_tracers``, ``track_tracers``, ``compute_vectors``, ``assign_heights``,
``flag_orography``, ``assess_quality``, ``filter_winds`` and ``link_trajectories``.
"""

from nwcd.hrw.chain import find_winds
from nwcd.hrw.filters import filter_winds
from nwcd.hrw.gridding import grid_winds
from nwcd.hrw.heights import assign_heights
from nwcd.hrw.linking import link_trajectories
from nwcd.hrw.orography import flag_orography
from nwcd.hrw.preparation import prepare
from nwcd.hrw.results import PreparedImage, TracerSet, Tracks, Vectors, WindField
from nwcd.hrw.selection import assess_quality
from nwcd.hrw.tracers import find_tracers
from nwcd.hrw.tracking import Matches, track
from nwcd.hrw.vectors import compute_vectors, track_tracers
from nwcd.model.gridded_winds import GriddedWinds

__all__ = [
    "GriddedWinds",
    "Matches",
    "PreparedImage",
    "TracerSet",
    "Tracks",
    "Vectors",
    "WindField",
    "assess_quality",
    "assign_heights",
    "compute_vectors",
    "filter_winds",
    "find_tracers",
    "find_winds",
    "flag_orography",
    "grid_winds",
    "link_trajectories",
    "prepare",
    "track",
    "track_tracers",
]
