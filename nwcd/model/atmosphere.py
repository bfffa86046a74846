"""The grid on which a region's atmosphere is kept, and the standard atmosphere on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.vertical import Decoded, complete
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_quantities import Quantity, Vertical
from nwcd.model.scene import Geometry

# The levels for a model that has its own: close together where clouds and inversions lie.
LADDER_PA = 100.0 * np.array(
    [10, 20, 30, 50, 70, 85, *range(100, 300, 15), *range(300, 800, 25), *range(800, 1041, 15)]
)
_MARGIN_DEG = 1.5  # terrain counts up to a degree away
_NEAR_POLE_DEG = 89.99

_STANDARD_SPACING_DEG = 2
_STANDARD_MAX_POINTS = 100_000
_SEA_LEVEL_K = 288.15
_SEA_LEVEL_PA = 101325
_TROPOPAUSE_K = 216.65
_EQUATOR_WARMING_K = 12
_EQUATOR_TO_POLE_K = 32
_TROPOPAUSE_COOLING = 1.5  # K for each K of warming at sea level


class Bounds(NamedTuple):
    """A region's extent in degrees. East may pass 180."""

    south: float
    north: float
    west: float
    east: float


class Lattice(NamedTuple):
    """A regular grid without ends: any one of its nodes, and its spacings."""

    lat_deg: float
    lon_deg: float
    dlat_deg: float
    dlon_deg: float


@dataclass(frozen=True)
class Nodes:
    """The regular grid on which the model is kept."""

    lat0_deg: float
    dlat_deg: float
    lon0_deg: float
    dlon_deg: float
    rows: int
    columns: int

    @classmethod
    def over(cls, geometry: Geometry, lattice: tuple[float, ...], max_points: int) -> Nodes:
        """Cover a region with the nodes of a `Lattice`, or every few of them."""
        south, north, west, east = bounds(geometry)
        lat, lon, dlat, dlon = lattice
        excess = (north - south) * (east - west) / (dlat * dlon * max_points)
        thinning = max(math.ceil(math.sqrt(excess)), 1)
        dlat *= thinning
        dlon *= thinning
        lon += 360 * round((west - lon) / 360)
        lat0 = lat + (south - lat) // dlat * dlat
        lon0 = lon + (west - lon) // dlon * dlon
        rows = math.ceil((north - lat0) / dlat) + 1
        columns = math.ceil((east - lon0) / dlon) + 1
        return cls(lat0, dlat, lon0, dlon, rows, columns)

    @property
    def axes(self) -> tuple[Array, Array]:
        """The latitudes of the rows and the longitudes of the columns."""
        lats = self.lat0_deg + self.dlat_deg * np.arange(self.rows)
        lons = self.lon0_deg + self.dlon_deg * np.arange(self.columns)
        return np.clip(lats, -_NEAR_POLE_DEG, _NEAR_POLE_DEG), lons

    def nwp(self, levels_pa: Array, fields: dict[str, Array]) -> Nwp:
        """Return the model, given its fields as (places, levels) or (places,)."""
        shaped = {
            name: values.reshape(self.rows, self.columns, *values.shape[1:])
            for name, values in fields.items()
        }
        return Nwp(self.lat0_deg, self.dlat_deg, self.lon0_deg, self.dlon_deg, levels_pa, **shaped)  # type: ignore[arg-type]


def bounds(geometry: Geometry) -> Bounds:
    """Return the region's extent, with a margin."""
    south = float(np.fmin.reduce(geometry.lat_deg, None))
    north = float(np.fmax.reduce(geometry.lat_deg, None))
    west = float(np.fmin.reduce(geometry.lon_deg, None))
    east = float(np.fmax.reduce(geometry.lon_deg, None))
    if east - west > 180:  # across the date line
        nadir = geometry.grid.longitude_deg
        east_of_nadir = (geometry.lon_deg - nadir + 180) % 360 - 180
        west = nadir + float(np.nanmin(east_of_nadir))
        east = nadir + float(np.nanmax(east_of_nadir))
    return Bounds(south - _MARGIN_DEG, north + _MARGIN_DEG, west - _MARGIN_DEG, east + _MARGIN_DEG)


def standard_atmosphere(geometry: Geometry) -> Nwp:
    """Return the standard atmosphere, made warmer towards the equator, without winds."""
    lattice = Lattice(0, 0, _STANDARD_SPACING_DEG, _STANDARD_SPACING_DEG)
    nodes = Nodes.over(geometry, lattice, _STANDARD_MAX_POINTS)
    lats, _ = nodes.axes
    lat = np.repeat(lats, nodes.columns)[:, None]
    warming = _EQUATOR_WARMING_K - _EQUATOR_TO_POLE_K * np.sin(np.radians(lat)) ** 2
    exponent = thermo.R_DRY * thermo.LAPSE_K_PER_M / thermo.GRAVITY
    troposphere = (_SEA_LEVEL_K + warming) * (LADDER_PA / _SEA_LEVEL_PA) ** exponent
    stratosphere = _TROPOPAUSE_K - _TROPOPAUSE_COOLING * np.maximum(warming, 0)
    temperature = np.maximum(troposphere, stratosphere)
    profiles = {Quantity.TEMPERATURE: dict(zip(LADDER_PA, temperature.T, strict=True))}
    found, estimated = complete(Decoded(profiles, {}, Vertical.PRESSURE, None), LADDER_PA)
    return replace(nodes.nwp(LADDER_PA, found), estimated=frozenset(estimated))
