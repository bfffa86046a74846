"""Puts a step's fields on pressure levels, and estimates those that the model did not give."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.levels import Beyond, to_levels
from nwcd.model.arrays import Array
from nwcd.model.nwp_quantities import Quantity, Vertical

_RELATIVE_HUMIDITY = 40  # %, where the model gives none
# HARMONIE gives relative humidity from 0 to 1, or a little more over ice. In per cent, no
# troposphere is so dry on all its levels.
_GREATEST_FRACTION = 2
# A humidity held above the highest level that gives one must not flood the stratosphere.
_STRATOSPHERE_PA = 7000
_STRATOSPHERE_MAX_HUMIDITY = 1e-5  # kg/kg
_SURFACE_ESTIMATES = {
    Quantity.HEIGHT: "orography",
    Quantity.PRESSURE: "surface pressure",
    Quantity.SKIN_TEMPERATURE: "skin temperature",
}


@dataclass(frozen=True)
class Decoded:
    """A step on the region's nodes."""

    profiles: dict[Quantity, dict[float, Array]]  # by quantity, then level
    surface: dict[Quantity, Array]
    vertical: Vertical
    coefficients: Array | None  # of hybrid half levels: all A in Pa, then all B


def complete(step: Decoded, levels_pa: Array) -> tuple[dict[str, Array], set[str]]:
    """Return the fields of an `Nwp` as (places, levels) or (places,), and which are estimates."""
    step = replace(step, surface=with_pressure_and_height(step.surface))
    estimated = {name for key, name in _SURFACE_ESTIMATES.items() if key not in step.surface}
    temperature = _profile(step, Quantity.TEMPERATURE, levels_pa, Beyond.LAPSE)
    assert temperature is not None
    fields = {"temperature_k": temperature}
    for name, quantity in (("u_ms", Quantity.U), ("v_ms", Quantity.V)):
        wind = _profile(step, quantity, levels_pa)
        fields[name] = np.full_like(temperature, np.nan) if wind is None else wind
    if (ozone := _profile(step, Quantity.OZONE, levels_pa)) is not None:
        fields["ozone"] = ozone

    humidity = _specific_humidity(step, temperature, levels_pa)
    if humidity is None:
        estimated.add("humidity")
        humidity = thermo.specific_from_relative(_RELATIVE_HUMIDITY, temperature, levels_pa)
    most = np.where(levels_pa < _STRATOSPHERE_PA, _STRATOSPHERE_MAX_HUMIDITY, 1)
    humidity = np.clip(humidity, 0, most)

    log_levels = np.log(levels_pa)
    rise = _rise_m(thermo.virtual_temperature_k(temperature, humidity), levels_pa)
    sea_level_m = 0 * rise[:, 0]  # NaN where the model does not reach
    ground_m = step.surface.get(Quantity.HEIGHT)
    ground_pa = step.surface.get(Quantity.PRESSURE)
    base = _base_m(step, rise, levels_pa)
    if base is None:
        if ground_m is None or ground_pa is None:
            estimated.add("height")
        if ground_pa is None:
            ground_pa = thermo.standard_pressure_pa(sea_level_m if ground_m is None else ground_m)
        if ground_m is None:
            ground_m = thermo.standard_height_m(ground_pa)
        base = (ground_m - _interpolate(np.log(ground_pa), log_levels, rise))[:, None]
    height = rise + base

    if ground_m is None:
        ground_m = sea_level_m
        if ground_pa is not None:
            ground_m = _interpolate(np.log(ground_pa), log_levels, height)
    if ground_pa is None:
        ground_pa = np.exp(_interpolate(-ground_m, -height, log_levels))
    screen = step.surface.get(Quantity.SCREEN_TEMPERATURE)
    skin = step.surface.get(Quantity.SKIN_TEMPERATURE, screen)
    if skin is None:
        skin = _interpolate(np.log(ground_pa), log_levels, temperature)
    fields |= {
        "specific_humidity": humidity,
        "height_m": height,
        "orography_m": ground_m,
        "surface_pressure_pa": ground_pa,
        "skin_temperature_k": skin,
    }
    return {name: values.astype(np.float32) for name, values in fields.items()}, estimated


def with_pressure_and_height(given: dict[Quantity, Array]) -> dict[Quantity, Array]:
    """Return the surface fields with pressure and height, in whichever form they came."""
    surface = dict(given)
    if Quantity.LOG_PRESSURE in given:
        surface[Quantity.PRESSURE] = np.exp(given[Quantity.LOG_PRESSURE])
    if Quantity.GEOPOTENTIAL in given:
        surface[Quantity.HEIGHT] = given[Quantity.GEOPOTENTIAL] / thermo.GRAVITY
    return surface


def _profile(
    step: Decoded, quantity: Quantity, levels_pa: Array, below: Beyond = Beyond.HOLD
) -> Array | None:
    given = step.profiles.get(quantity, {})
    known = sorted(given)
    if step.vertical is Vertical.MODEL:
        known = [level for level in known if level in step.profiles[Quantity.PRESSURE]]
    if len(known) < 2:
        return None
    values = np.stack([given[level] for level in known], -1)
    return to_levels(level_pressures(step, known), values, levels_pa, below=below)


def _specific_humidity(step: Decoded, temperature_k: Array, levels_pa: Array) -> Array | None:
    if (specific := _profile(step, Quantity.SPECIFIC_HUMIDITY, levels_pa)) is not None:
        return specific
    if (ratio := _profile(step, Quantity.MIXING_RATIO, levels_pa)) is not None:
        return ratio / (1 + ratio)
    if (relative := _profile(step, Quantity.RELATIVE_HUMIDITY, levels_pa)) is not None:
        if np.fmax.reduce(relative, axis=None) <= _GREATEST_FRACTION:
            relative = 100 * relative
        return thermo.specific_from_relative(relative, temperature_k, levels_pa)
    if (dew_point := _profile(step, Quantity.DEW_POINT, levels_pa)) is not None:
        return thermo.specific_from_relative(100, dew_point, levels_pa)
    return None


def level_pressures(step: Decoded, levels: list[float]) -> Array:
    """Return these levels' pressures in Pa, as (levels,) or (places, levels)."""
    if step.vertical is Vertical.PRESSURE:
        return np.array(levels)
    if step.vertical is Vertical.MODEL:
        return np.stack([step.profiles[Quantity.PRESSURE][level] for level in levels], -1)
    assert step.coefficients is not None
    halves = step.coefficients.reshape(2, -1)
    k = np.array(levels, int)
    if k.min() < 1 or k.max() >= halves.shape[1]:
        raise ValueError(f"model level {k.max()} has no coefficients")
    a, b = (halves[:, k - 1] + halves[:, k]) / 2
    ground_pa = with_pressure_and_height(step.surface)[Quantity.PRESSURE]
    return np.asarray(a + b * ground_pa[:, None])


def _rise_m(virtual_k: Array, levels_pa: Array) -> Array:
    """Return each level's height above the lowest, by the hypsometric equation."""
    scale_height = thermo.R_DRY / thermo.GRAVITY * (virtual_k[:, 1:] + virtual_k[:, :-1]) / 2
    thickness = scale_height * np.diff(np.log(levels_pa))
    rise = np.cumsum(thickness[:, ::-1], 1)[:, ::-1]
    return np.pad(rise, ((0, 0), (0, 1)))


def _base_m(step: Decoded, rise: Array, levels_pa: Array) -> Array | None:
    """Return what makes the rise agree with the model's heights, on the levels that have them."""
    geopotential = step.profiles.get(Quantity.GEOPOTENTIAL, {})
    given = {level: z / thermo.GRAVITY for level, z in geopotential.items()}
    given |= step.profiles.get(Quantity.HEIGHT, {})
    if step.vertical is not Vertical.PRESSURE or len(given) < 2:
        return None
    known = np.array(sorted(given))
    heights = np.stack([given[level] for level in known], -1)
    inside = (known >= levels_pa[0]) & (known <= levels_pa[-1])
    misfit = heights[:, inside] - to_levels(levels_pa, rise, known[inside])
    return to_levels(known[inside], misfit, levels_pa) if inside.any() else None


def _interpolate(wanted: Array, rising: Array, values: Array) -> Array:
    """Interpolate each place's profile at one point, linearly also beyond the ends."""
    rising, values = np.broadcast_arrays(rising, values)
    k = np.clip((rising < wanted[:, None]).sum(1) - 1, 0, rising.shape[1] - 2)
    n = np.arange(len(wanted))
    slope = (values[n, k + 1] - values[n, k]) / (rising[n, k + 1] - rising[n, k])
    return np.asarray(values[n, k] + slope * (wanted - rising[n, k]))
