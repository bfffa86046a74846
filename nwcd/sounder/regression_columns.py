"""The model's columns as the local retrieval sees them, and the test for clear sky."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from nwcd.geo import thermo
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.radiative import clear_sky
from nwcd.sounder.fields import Profile, Soundings

# Shares of the surface pressure, so that no level is ever below the ground. Stored files hold them.
SIGMA = np.array([0.01, 0.03, 0.05, 0.07, *np.arange(2, 19) / 20, 0.925, 0.95, 0.975, 1.0])
_LEAST_HUMIDITY = 2e-6  # kg/kg, as in the stratosphere
# The forward model's broad channels sum up a column's radiation, whatever the station's imager is.
_IMAGER = "GOES16"
_WINDOW = "IR112"
_SPLIT_WINDOW = "IR123"
_CHANNELS = ("WV062", "WV070", "WV074", "IR085", _WINDOW, _SPLIT_WINDOW, "IR133")
WINDOW_PER_CM = (860.0, 930.0)  # the span of _WINDOW
SPLIT_WINDOW_PER_CM = (780.0, 850.0)
_EMISSIVITY = 0.98
_CIRRUS_K = 2.0  # thin ice widens the split window's difference by more than a forecast's error
_STEEPEST_DEG = 75.0  # of the view, as far as the forward model was checked


@dataclass(frozen=True)
class Columns:
    """Profiles are (places, levels) on `SIGMA`; the rest are (places,)."""

    temperature_k: Array
    log_humidity: Array  # of the specific humidity
    skin_k: Array
    surface_pa: Array
    zenith_deg: Array

    @classmethod
    def of_model(cls, nwp: Nwp, lat_deg: Array, lon_deg: Array, zenith_deg: Array) -> Self:
        return cls.of_soundings(Soundings.of_model(nwp, lat_deg, lon_deg), zenith_deg)

    @classmethod
    def of_soundings(cls, soundings: Soundings, zenith_deg: Array) -> Self:
        """All places must share their levels, with the top first."""
        own_pa = soundings.temperature.pressure_pa[0]
        ground_pa = np.nan_to_num(soundings.surface_pressure, nan=own_pa[-1])
        level = np.interp(np.log(ground_pa[:, None] * SIGMA), np.log(own_pa), range(len(own_pa)))
        above = np.minimum(level.astype(int), len(own_pa) - 2)

        def on_sigma(values: Array) -> Array:
            upper = np.take_along_axis(values, above, 1)
            lower = np.take_along_axis(values, above + 1, 1)
            return np.asarray(upper + (level - above) * (lower - upper))

        humidity = on_sigma(soundings.specific_humidity.values)
        return cls(
            on_sigma(soundings.temperature.values),
            np.log(np.maximum(humidity, _LEAST_HUMIDITY)),
            soundings.skin_temperature,
            soundings.surface_pressure,
            zenith_deg,
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        tables = [part.arrays() for part in parts]
        return cls(**{name: np.concatenate([own[name] for own in tables]) for name in tables[0]})

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, places: Array | slice) -> Self:
        return type(self)(**{name: values[places] for name, values in self.arrays().items()})

    @property
    def state(self) -> Array:
        """What is retrieved, side by side."""
        return np.column_stack([self.temperature_k, self.log_humidity, self.skin_k])

    @property
    def known(self) -> Array:
        """Which columns are whole, and seen steeply enough."""
        whole = np.isfinite(self.state).all(1) & np.isfinite(self.surface_pa)
        return np.asarray(whole & (self.zenith_deg <= _STEEPEST_DEG))

    @property
    def pressure_pa(self) -> Array:
        return np.asarray(self.surface_pa[:, None] * SIGMA)

    @property
    def tpw(self) -> Array:
        return np.asarray(
            np.trapezoid(np.exp(self.log_humidity), self.pressure_pa) / thermo.GRAVITY
        )

    @cached_property
    def simulated_k(self) -> Array:
        """Clear-sky temperatures of the broad channels, as (places, channels)."""
        profiles = (self.pressure_pa, self.temperature_k, np.exp(self.log_humidity))
        channels = [
            clear_sky(
                _IMAGER,
                channel,
                *profiles,
                surface_pressure=self.surface_pa,
                skin_temperature=self.skin_k,
                zenith=self.zenith_deg,
                emissivity=_EMISSIVITY,
            )
            for channel in _CHANNELS
        ]
        return np.column_stack(channels)

    def corrected(self, change: Array) -> Self:
        """Add a change of `state`. No air is left beyond saturation."""
        temperature_k, log_humidity, skin_k = np.split(
            self.state + change, [len(SIGMA), 2 * len(SIGMA)], 1
        )
        vapour_pa = np.minimum(thermo.saturation_pressure_pa(temperature_k), self.pressure_pa)
        saturated = np.log(thermo.specific_humidity(vapour_pa, self.pressure_pa))
        log_humidity = np.minimum(log_humidity, saturated)
        return type(self)(
            temperature_k, log_humidity, skin_k[:, 0], self.surface_pa, self.zenith_deg
        )

    def soundings(self) -> Soundings:
        return Soundings(
            Profile(self.pressure_pa, self.temperature_k),
            Profile(self.pressure_pa, np.exp(self.log_humidity)),
            None,
            self.surface_pa,
            self.skin_k,
            np.full(self.skin_k.shape, np.nan),
        )


def band_mean_k(wavenumber_per_cm: Array, spectra_k: Array, band: tuple[float, float]) -> Array:
    """Return each spectrum's mean within a band; NaN if it has no value there."""
    inside = spectra_k[:, (band[0] <= wavenumber_per_cm) & (wavenumber_per_cm <= band[1])]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(inside, 1) / np.isfinite(inside).sum(1))


def is_clear(
    wavenumber_per_cm: Array, spectra_k: Array, forecast: Columns, margin_k: float
) -> Array:
    """Find the spectra that look as the forecast's clear sky would, in the window and beside it."""
    window_k = band_mean_k(wavenumber_per_cm, spectra_k, WINDOW_PER_CM)
    split_k = band_mean_k(wavenumber_per_cm, spectra_k, SPLIT_WINDOW_PER_CM)
    window_excess_k = window_k - forecast.simulated_k[:, _CHANNELS.index(_WINDOW)]
    split_excess_k = split_k - forecast.simulated_k[:, _CHANNELS.index(_SPLIT_WINDOW)]
    cirrus = window_excess_k - split_excess_k > _CIRRUS_K
    return np.asarray((window_excess_k > -margin_k) & ~cirrus)
