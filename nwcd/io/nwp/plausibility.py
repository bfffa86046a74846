"""Refuses an atmosphere that cannot exist: wrong units, fill values, or fields mislabelled.

The limits lie well beyond what has been observed, since models also extrapolate below the ground.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.vertical import Decoded, level_pressures, with_pressure_and_height
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.nwp_quantities import HEIGHTS, HUMIDITIES, Quantity, Vertical

# The file of each field, by quantity and level. The surface's level is None.
Origins = Mapping[tuple[Quantity, float | None], Path]


class _Limits(NamedTuple):
    name: str
    low: float
    high: float
    unit: str


class _Layer(NamedTuple):
    """Limits that hold at this pressure and all greater ones."""

    top_pa: float
    low: float
    high: float


_AT_SURFACE = {
    Quantity.SKIN_TEMPERATURE: _Limits("skin temperature", 150, 400, "K"),
    Quantity.SCREEN_TEMPERATURE: _Limits("screen temperature", 150, 350, "K"),
    Quantity.PRESSURE: _Limits("surface pressure", 25_000, 115_000, "Pa"),
    Quantity.LOG_PRESSURE: _Limits("logarithm of surface pressure", 10.1, 11.66, "ln(Pa)"),
    Quantity.HEIGHT: _Limits("orography", -1000, 9000, "m"),
    Quantity.GEOPOTENTIAL: _Limits("orography", -10_000, 90_000, "m2/s2"),
}
_ALOFT = {
    Quantity.TEMPERATURE: _Limits("temperature", 80, 400, "K"),
    Quantity.DEW_POINT: _Limits("dew point", 80, 330, "K"),
    Quantity.U: _Limits("u wind", -400, 400, "m/s"),
    Quantity.V: _Limits("v wind", -400, 400, "m/s"),
    Quantity.SPECIFIC_HUMIDITY: _Limits("specific humidity", -0.005, 0.08, "kg/kg"),
    Quantity.MIXING_RATIO: _Limits("mixing ratio", -0.005, 0.08, "kg/kg"),
    Quantity.RELATIVE_HUMIDITY: _Limits("relative humidity", -50, 300, "%"),
    Quantity.PRESSURE: _Limits("pressure", 0, 115_000, "Pa"),
    Quantity.HEIGHT: _Limits("height", -1e4, 1e6, "m"),
    Quantity.GEOPOTENTIAL: _Limits("geopotential", -1e5, 1e7, "m2/s2"),
    Quantity.OZONE: _Limits("ozone", -1e-4, 1e-3, "kg/kg"),
}
_WIND_LAYERS = (_Layer(10_000, -170, 170),)
_LAYERS = {
    Quantity.TEMPERATURE: (_Layer(1000, 150, 350), _Layer(70_000, 185, 350)),
    Quantity.U: _WIND_LAYERS,
    Quantity.V: _WIND_LAYERS,
}
_UPPER_TROPOSPHERE_PA = (10_000, 35_000)
_WARMEST_UPPER_TROPOSPHERE_K = 285
_LOWER_TROPOSPHERE_PA = 50_000
_FEWEST_LEVELS_OF_FILL = 4
_LEAST_TEMPERATURE_RANGE_K = 0.01
_LEAST_GREATEST_PRESSURE_PA = 2000  # model levels that all lie above this are in hPa
# How far a pressure may lie from its height in the standard atmosphere. The deepest typhoon
# lowered it by 1,270 m; the polar night's cold lowers it by up to 15%.
_HEIGHT_DEPARTURE_M = 1500
_HEIGHT_DEPARTURE_SHARE = 0.2
_HIGHEST_COMPARED_PA = 1000
_HEIGHT_ROUNDING_M = 10


def check_atmosphere(step: Decoded, origins: Origins) -> None:
    """Raise InputError, with the file, field and value, if this atmosphere is impossible."""
    check = _Check(step, origins)
    check.ranges()
    check.model_pressures()
    check.layers()
    check.fill()
    check.heights()
    check.ground()


@dataclass(frozen=True)
class _Check:
    step: Decoded
    origins: Origins

    def ranges(self) -> None:
        for quantity, values in self.step.surface.items():
            self._within(quantity, None, values, _AT_SURFACE[quantity])
        for quantity, limits in _ALOFT.items():
            for level, values in self._levels(quantity).items():
                self._within(quantity, level, values, limits)

    def model_pressures(self) -> None:
        levels = self._levels(Quantity.PRESSURE)
        if self.step.vertical is not Vertical.MODEL or not levels:
            return
        greatest = {level: np.fmax.reduce(values) for level, values in levels.items()}
        level = max(greatest, key=greatest.__getitem__)
        if greatest[level] < _LEAST_GREATEST_PRESSURE_PA:
            fault = f"is {greatest[level]:.5g} Pa, and no level has more"
            self._refuse(Quantity.PRESSURE, level, fault)

    def layers(self) -> None:
        for quantity, layers in _LAYERS.items():
            for level, values in self._levels(quantity).items():
                pressure = self._pressure(level)
                for layer in layers:
                    limits = _ALOFT[quantity]._replace(low=layer.low, high=layer.high)
                    inside = np.where(pressure >= layer.top_pa, values, np.nan)
                    self._within(quantity, level, inside, limits)
        top, bottom = _UPPER_TROPOSPHERE_PA
        limits = _ALOFT[Quantity.TEMPERATURE]._replace(high=_WARMEST_UPPER_TROPOSPHERE_K)
        for level, values in self._levels(Quantity.TEMPERATURE).items():
            pressure = self._pressure(level)
            inside = np.where((pressure >= top) & (pressure <= bottom), values, np.nan)
            self._within(Quantity.TEMPERATURE, level, inside, limits)

    def fill(self) -> None:
        for quantity in (Quantity.TEMPERATURE, *HUMIDITIES):
            levels = self._levels(quantity)
            if len(levels) < _FEWEST_LEVELS_OF_FILL:
                continue
            if not any((self._pressure(level) >= _LOWER_TROPOSPHERE_PA).any() for level in levels):
                continue
            low = np.fmin.reduce([np.fmin.reduce(values) for values in levels.values()])
            high = np.fmax.reduce([np.fmax.reduce(values) for values in levels.values()])
            if quantity is Quantity.TEMPERATURE:
                filled = high - low < _LEAST_TEMPERATURE_RANGE_K
            else:
                filled = high <= 0
            if filled:
                fault = f"is {high:.5g} {_ALOFT[quantity].unit}, as everywhere on every level"
                self._refuse(quantity, max(levels), fault)

    def heights(self) -> None:
        if self.step.vertical is not Vertical.PRESSURE:
            return
        for quantity in HEIGHTS:
            levels = self._levels(quantity)
            per_metre = thermo.GRAVITY if quantity is Quantity.GEOPOTENTIAL else 1
            for upper, lower in pairwise(sorted(levels)):
                fall = np.fmax.reduce(levels[lower] - levels[upper]) / per_metre
                if fall > _HEIGHT_ROUNDING_M:
                    fault = f"lies {fall:.0f} m below that {self._place(lower)}"
                    self._refuse(quantity, upper, fault)
            for level, values in levels.items():
                if level < _HIGHEST_COMPARED_PA:
                    continue
                usual = float(thermo.standard_height_m(level))
                margin = _HEIGHT_DEPARTURE_M + _HEIGHT_DEPARTURE_SHARE * abs(usual)
                low = (usual - margin) * per_metre
                high = (usual + margin) * per_metre
                self._within(quantity, level, values, _ALOFT[quantity]._replace(low=low, high=high))

    def ground(self) -> None:
        surface = with_pressure_and_height(self.step.surface)
        if Quantity.PRESSURE not in surface or Quantity.HEIGHT not in surface:
            return
        departure = surface[Quantity.HEIGHT] - thermo.standard_height_m(surface[Quantity.PRESSURE])
        if np.isnan(departure).all():
            return
        typical = np.nanmedian(departure)
        if abs(typical) > _HEIGHT_DEPARTURE_M:
            given = Quantity.GEOPOTENTIAL if Quantity.GEOPOTENTIAL in surface else Quantity.HEIGHT
            fault = f"lies {typical:+.0f} m from where the surface pressure puts the ground"
            self._refuse(given, None, fault)

    def _levels(self, quantity: Quantity) -> dict[float, Array]:
        return self.step.profiles.get(quantity, {})

    def _pressure(self, level: float) -> Array:
        """Return NaN where the step does not tell."""
        try:
            return level_pressures(self.step, [level])[..., 0]
        except (KeyError, ValueError):
            return np.array(np.nan)

    def _within(
        self, quantity: Quantity, level: float | None, values: Array, limits: _Limits
    ) -> None:
        beyond = values[(values < limits.low) | (values > limits.high)]
        if beyond.size:
            worst = beyond[np.argmax(np.abs(beyond - (limits.low + limits.high) / 2))]
            fault = f"is {worst:.5g} {limits.unit}, outside {limits.low:.5g} to {limits.high:.5g}"
            self._refuse(quantity, level, fault)

    def _place(self, level: float) -> str:
        if self.step.vertical is Vertical.PRESSURE:
            return f"at {level / 100:g} hPa"
        return f"on model level {level:g}"

    def _refuse(self, quantity: Quantity, level: float | None, fault: str) -> NoReturn:
        if level is None:
            name = _AT_SURFACE[quantity].name
        else:
            name = f"{_ALOFT[quantity].name} {self._place(level)}"
        raise InputError(
            self.origins[quantity, level], f"impossible atmosphere: its {name} {fault}"
        )
