"""The model atmosphere over one region at one time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array
from nwcd.model.datasets import plain_dataset

if TYPE_CHECKING:
    import xarray as xr

    from nwcd.model.scene import Geometry

_COVERAGE_SAMPLES = 64  # along a region's shorter side
# For each field: its name in a dataset, which is CF's standard name, and its units.
_CF_NAMES = {
    "temperature_k": ("air_temperature", "K"),
    "u_ms": ("eastward_wind", "m s-1"),
    "v_ms": ("northward_wind", "m s-1"),
    "height_m": ("geopotential_height", "m"),
    "specific_humidity": ("specific_humidity", "kg kg-1"),
    "ozone": ("mass_fraction_of_ozone_in_air", "kg kg-1"),
    "surface_pressure_pa": ("surface_air_pressure", "Pa"),
    "skin_temperature_k": ("surface_temperature", "K"),
    "orography_m": ("surface_altitude", "m"),
}


@dataclass(frozen=True)
class Nwp:
    """Fields on a regular latitude-longitude grid, on pressure levels.

    Profiles are float32 (lat, lon, level) and surface fields (lat, lon), at least 2 x 2. Every
    field is there: one that the model lacked is estimated and named in ``estimated``. Levels below
    the ground are extrapolated. Values are NaN only where the model does not cover the region.
    """

    lat0_deg: float
    dlat_deg: float  # positive: the first row is the southernmost
    lon0_deg: float
    dlon_deg: float  # positive; the grid may run across the date line
    pressure_pa: Array  # float64 (level,), rising: the top comes first
    temperature_k: Array
    u_ms: Array
    v_ms: Array
    height_m: Array
    specific_humidity: Array
    surface_pressure_pa: Array
    skin_temperature_k: Array
    orography_m: Array
    estimated: frozenset[str] = frozenset()
    run: datetime | None = None  # None for the standard atmosphere, whose winds are NaN
    centre: int = 255  # WMO common code table C-1
    analysis: bool = False
    ozone: Array | None = None  # a profile of the mass mixing ratio, where the model has one
    # The model lacks so many levels that heights and winds made with it should not be sent out.
    doubtful: bool = False

    @property
    def standard(self) -> bool:
        """Whether this is the standard atmosphere that stands in for missing NWP."""
        return self.run is None

    def locate(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
        """Return fractional indices along the first two axes; NaN outside the grid."""
        y = (np.asarray(lat_deg) - self.lat0_deg) / self.dlat_deg
        x = ((np.asarray(lon_deg) - self.lon0_deg) % 360) / self.dlon_deg
        rows, columns = self.orography_m.shape
        inside = (y >= 0) & (y <= rows - 1) & (x <= columns - 1)
        return np.where(inside, y, np.nan), np.where(inside, x, np.nan)

    def at(self, field: Array, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Array:
        """Interpolate a field bilinearly to places. A profile field keeps its last axis."""
        y, x = self.locate(lat_deg, lon_deg)
        j = np.minimum(np.nan_to_num(y).astype(np.intp), field.shape[0] - 2)
        i = np.minimum(np.nan_to_num(x).astype(np.intp), field.shape[1] - 2)
        fy = (y - j).astype(np.float32)
        fx = (x - i).astype(np.float32)
        if field.ndim == 3:
            fy = fy[..., None]
            fx = fx[..., None]
        south = field[j, i] * (1 - fx) + field[j, i + 1] * fx
        north = field[j + 1, i] * (1 - fx) + field[j + 1, i + 1] * fx
        return np.asarray(south * (1 - fy) + north * fy)

    def reaches(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Array:
        """Say of each place whether the model has a profile there."""
        return np.asarray(np.isfinite(self.at(self.temperature_k[..., -1], lat_deg, lon_deg)))

    def coverage(self, geometry: Geometry) -> float:
        """Return the % of a region's view of the Earth that the model reaches, from a sample."""
        stride = max(min(geometry.grid.shape) // _COVERAGE_SAMPLES, 1)
        lat = geometry.lat_deg[::stride, ::stride]
        lon = geometry.lon_deg[::stride, ::stride]
        covered = np.count_nonzero(self.reaches(lat, lon))
        return 100 * int(covered) / max(int(np.count_nonzero(np.isfinite(lat))), 1)

    def to_xarray(self) -> xr.Dataset:
        """Return the fields on (lat, lon, pressure), under their CF standard names, in SI units.

        Longitudes rise, so they pass 180 across the date line. The attribute ``estimated`` names
        what the model lacked.
        """
        variables = {}
        for field, (name, units) in _CF_NAMES.items():
            values = getattr(self, field)
            if values is not None:
                dimensions = ("lat", "lon", "pressure")[: values.ndim]
                variables[name] = (dimensions, values, {"standard_name": name, "units": units})
        rows, columns = self.orography_m.shape
        lat = self.lat0_deg + self.dlat_deg * np.arange(rows)
        lon = self.lon0_deg + self.dlon_deg * np.arange(columns)
        coordinates = {
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
            "pressure": (
                "pressure",
                self.pressure_pa,
                {"standard_name": "air_pressure", "units": "Pa"},
            ),
        }
        attributes: dict[str, Any] = {"estimated": ", ".join(sorted(self.estimated))}
        if self.run is not None:
            attributes["forecast_reference_time"] = f"{self.run:%Y-%m-%dT%H:%M:%SZ}"
            attributes["centre"] = self.centre
        return plain_dataset(variables, coordinates, attributes)
