"""All that PGE00 says of the model at some places (sSHAI report 3.4.1, 3.4.2)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from nwcd.config.sounder import SounderSettings
from nwcd.geo.angles import satellite_angles, sun_angles
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import Satellite
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_extras import NwpExtras
from nwcd.runtime.threads import in_blocks
from nwcd.sounder.fields import Soundings, derive
from nwcd.sounder.model_images import SimulatedImager

_PLACES_AT_ONCE = 16384
_ROUNDING = 1e-6


@dataclass(frozen=True)
class ModelState:
    """The model at one time. Its levels include those of the settings."""

    time: datetime
    nwp: Nwp
    extras: NwpExtras
    top_pa: float  # of the model's own levels, or 0 if that is not known
    satellite: Satellite
    grid: Grid  # for the satellite's position
    settings: SounderSettings

    def covers(self, lat_deg: Array, lon_deg: Array) -> Array:
        return np.isfinite(self.nwp.at(self.nwp.surface_pressure_pa, lat_deg, lon_deg))

    def fields(self, lat_deg: Array, lon_deg: Array, land: Array) -> Iterator[tuple[str, Array]]:
        """Yield each field as (places,) or (levels, places), for places that the model covers."""
        nwp = self.nwp
        extras = self.extras
        levels_pa = 100.0 * np.array(self.settings.levels_hpa)
        top_pa = self._top_pa() * (1 - _ROUNDING)
        soundings = self._soundings(lat_deg, lon_deg)
        absent = levels_pa[:, None] < top_pa
        if not self.settings.extrapolate_below_ground:
            absent = absent | (levels_pa[:, None] > soundings["surface_pressure"])
        for name in list(soundings):
            values = soundings.pop(name)
            if values.ndim == 2:
                values[levels_pa < top_pa] = np.nan
            yield name, values

        profiles = {
            "eastward_wind": nwp.u_ms,
            "northward_wind": nwp.v_ms,
            "cloud_liquid": extras.cloud_liquid,
            "cloud_ice": extras.cloud_ice,
            "cloud_fraction": extras.cloud_fraction,
        }
        written = np.searchsorted(nwp.pressure_pa, levels_pa)
        for name, profile in profiles.items():
            if profile is not None and np.isfinite(profile).any():
                values = nwp.at(profile[..., written], lat_deg, lon_deg).T
                yield name, np.where(absent, np.float32(np.nan), values)
        for name in ("temperature_2m", "specific_humidity_2m"):
            if (at_screen := getattr(extras, name)) is not None:
                yield name, nwp.at(at_screen, lat_deg, lon_deg)

        sun = sun_angles(self.time.timestamp(), lat_deg, lon_deg)
        yield from zip(("sun_zenith", "sun_azimuth"), sun, strict=True)
        view = satellite_angles(self.grid, lat_deg, lon_deg)
        yield from zip(("satellite_zenith", "satellite_azimuth"), view, strict=True)
        if self.settings.pge00.brightness_temperatures:
            imager = SimulatedImager(self.satellite, self.grid, nwp, extras, top_pa)
            yield from imager.at(lat_deg, lon_deg, land)

    def _soundings(self, lat_deg: Array, lon_deg: Array) -> dict[str, Array]:
        """Return the fields that a sounder's product has too."""

        def at(places: slice) -> dict[str, Array]:
            soundings = Soundings.of_model(self.nwp, lat_deg[places], lon_deg[places])
            with np.errstate(invalid="ignore"):
                return derive(soundings, self.settings)

        def fill(start: int, stop: int) -> None:
            for name, values in at(slice(start, stop)).items():
                fields[name][..., start:stop] = values.T

        fields = {
            name: np.empty((*sample.shape[1:], len(lat_deg)), np.float32)
            for name, sample in at(slice(1)).items()
        }
        in_blocks(fill, len(lat_deg), _PLACES_AT_ONCE)
        return fields

    def _top_pa(self) -> float:
        """Where the top is not known, it lies beneath the levels that all repeat one value."""
        if self.top_pa:
            return self.top_pa
        changes = (np.abs(np.diff(self.nwp.temperature_k, axis=-1)) > 0).any(axis=(0, 1))
        repeated = int(np.argmax(changes))
        return float(self.nwp.pressure_pa[repeated + 1 if repeated else 0])
