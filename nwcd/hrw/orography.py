"""The orographic index (HRW ATBD 2.2.2.11)."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from nwcd.geo.profiles import Profiles
from nwcd.hrw.results import (
    Step,
    Vectors,
    require_step,
)
from nwcd.hrw.terrain import Terrain
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp

_CLEARANCE_PA = 2500
_PEAK_MARGIN_M = 100  # ridges are not looked for under winds that clear the highest peak by this
_SEA_M = 20  # a model's sea is not flat: 41% of GFS's lies above 0 m, and 2% above this


class Orography(IntEnum):
    UNKNOWN = 0
    UNDERGROUND = 1
    BLOCKED = 2  # nearer the ground than the ridges
    NEAR_RIDGES = 3
    ONCE_BLOCKED = 4  # earlier in the trajectory
    ONCE_NEAR_RIDGES = 5
    FREE = 6


def flag_orography(vectors: Vectors) -> Vectors:
    """Give each vector its orographic index (HRW ATBD 2.2.2.11).

    It is 0 if unknown, 1 below ground, 2 or 3 among the ridges, 4 or 5 after them, and 6 if free.
    """
    require_step(vectors, Step.ASSIGN_HEIGHTS)
    image = vectors.tracks.later
    table = vectors.table
    index = np.full(len(table), Orography.UNKNOWN, np.uint8)
    if image.settings.USE_TOPO and len(table):
        before = vectors.tracks.tracers.state.predecessors_of(table.tracer).orographic_index
        place = table.lat_deg, table.lon_deg, table.pressure_pa
        index = orographic_index(image.inputs.terrain, image.inputs.nwp, *place, before)
    return Vectors(vectors.tracks, Step.FLAG_OROGRAPHY, table.with_columns(orographic_index=index))


def orographic_index(
    terrain: Terrain, nwp: Nwp, lat_deg: Array, lon_deg: Array, pressure_pa: Array, before: Array
) -> Array:
    """Return the index, given that of each tracer's wind ``before``."""
    if nwp.standard:
        return np.full(len(lat_deg), Orography.UNKNOWN, np.uint8)
    profiles = Profiles(nwp, lat_deg, lon_deg)
    ground = profiles.surface(nwp.surface_pressure_pa)
    peak = np.nanmax(terrain.height_m, initial=0)
    near = profiles.at_pressure(nwp.height_m, pressure_pa + _CLEARANCE_PA) < peak + _PEAK_MARGIN_M
    ridges = np.zeros(len(lat_deg))
    ridges[near] = terrain.ridges_m(lat_deg[near], lon_deg[near])
    top = np.where(ridges > _SEA_M, np.minimum(profiles.pressure_at_height(ridges), ground), np.inf)
    rules = {
        Orography.UNKNOWN: np.isnan(ground + ridges),
        Orography.UNDERGROUND: pressure_pa > ground,
        Orography.BLOCKED: pressure_pa > (top + ground) / 2,
        Orography.NEAR_RIDGES: pressure_pa > top - _CLEARANCE_PA,
        Orography.ONCE_BLOCKED: np.isin(before, (Orography.BLOCKED, Orography.ONCE_BLOCKED)),
        Orography.ONCE_NEAR_RIDGES: np.isin(
            before, (Orography.NEAR_RIDGES, Orography.ONCE_NEAR_RIDGES)
        ),
    }
    return np.select(list(rules.values()), list(rules), Orography.FREE).astype(np.uint8)
