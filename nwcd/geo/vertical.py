"""Puts a step's fields on pressure levels, and estimates those that the model did not give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.levels import to_levels
from nwcd.model.arrays import Array

_RELATIVE_HUMIDITY = 40  # %, where the model gives none


@dataclass(frozen=True)
class Decoded:
    """A step on the region's nodes."""

    profiles: dict[str, dict[float, Array]]  # by quantity, then level
    surface: dict[str, Array]
    vertical: str
    coefficients: Array | None  # of hybrid half levels: all A in Pa, then all B


def complete(step: Decoded, levels_pa: Array) -> tuple[dict[str, Array], set[str]]:
    """Return the fields of an `Nwp` as (places, levels) or (places,), and which are estimates."""
    surface, estimated = dict(step.surface), set()
    if "log_pressure" in surface:
        surface["pressure"] = np.exp(surface["log_pressure"])
    if "geopotential" in surface:
        surface["height"] = surface["geopotential"] / thermo.GRAVITY

    def profile(quantity: str, below: str = "hold") -> Array | None:
        given = step.profiles.get(quantity, {})
        known = sorted(
            n for n in given if step.vertical != "model" or n in step.profiles["pressure"]
        )
        if len(known) < 2:
            return None
        values = np.stack([given[level] for level in known], -1)
        return to_levels(_pressures(step, known, surface), values, levels_pa, below=below)

    temperature = profile("temperature", "lapse")
    assert temperature is not None
    fields = {"temperature_k": temperature}
    for name, quantity in (("u_ms", "u"), ("v_ms", "v")):
        wind = profile(quantity)
        fields[name] = np.full_like(temperature, np.nan) if wind is None else wind
    if (ozone := profile("ozone")) is not None:
        fields["ozone"] = ozone
    humidity = profile("specific_humidity")
    if humidity is None and (ratio := profile("mixing_ratio")) is not None:
        humidity = ratio / (1 + ratio)
    if humidity is None and (relative := profile("relative_humidity")) is not None:
        humidity = thermo.specific_from_relative(relative, temperature, levels_pa)
    if humidity is None and (dew_point := profile("dew_point")) is not None:
        humidity = thermo.specific_from_relative(100, dew_point, levels_pa)
    if humidity is None:
        estimated.add("humidity")
        humidity = thermo.specific_from_relative(_RELATIVE_HUMIDITY, temperature, levels_pa)
    # A humidity held above the highest level that gives one must not flood the stratosphere.
    fields["specific_humidity"] = np.clip(humidity, 0, np.where(levels_pa < 7000, 1e-5, 1))

    rise = _rise_m(
        thermo.virtual_temperature_k(temperature, fields["specific_humidity"]), levels_pa
    )
    ground_m, ground_pa = surface.get("height"), surface.get("pressure")
    base = _base_m(step, rise, levels_pa)
    if base is None:
        if ground_m is None or ground_pa is None:
            estimated.add("height")
        ground_pa = (
            thermo.standard_pressure_pa(0 * rise[:, 0] if ground_m is None else ground_m)
            if ground_pa is None
            else ground_pa
        )
        ground_m = thermo.standard_height_m(ground_pa) if ground_m is None else ground_m
        base = (ground_m - _interpolate(np.log(ground_pa), np.log(levels_pa), rise))[:, None]
    fields["height_m"] = height = rise + base
    if ground_m is None:
        ground_m = (
            0 * rise[:, 0]
            if ground_pa is None
            else _interpolate(np.log(ground_pa), np.log(levels_pa), height)
        )
    if ground_pa is None:
        ground_pa = np.exp(_interpolate(-ground_m, -height, np.log(levels_pa)))
    skin = surface.get("skin", surface.get("screen"))
    if skin is None:
        skin = _interpolate(np.log(ground_pa), np.log(levels_pa), temperature)
    lacking = {"orography": "height", "surface pressure": "pressure", "skin temperature": "skin"}
    estimated |= {name for name, key in lacking.items() if key not in surface}
    fields |= {
        "orography_m": ground_m,
        "surface_pressure_pa": ground_pa,
        "skin_temperature_k": skin,
    }
    return {name: values.astype(np.float32) for name, values in fields.items()}, estimated


def _pressures(step: Decoded, levels: list[float], surface: dict[str, Array]) -> Array:
    if step.vertical == "pressure":
        return np.array(levels)
    if step.vertical == "model":
        return np.stack([step.profiles["pressure"][level] for level in levels], -1)
    assert step.coefficients is not None
    halves, k = step.coefficients.reshape(2, -1), np.array(levels, int)
    if k.min() < 1 or k.max() >= halves.shape[1]:
        raise ValueError(f"model level {k.max()} has no coefficients")
    a, b = (halves[:, k - 1] + halves[:, k]) / 2
    return np.asarray(a + b * surface["pressure"][:, None])


def _rise_m(virtual_k: Array, levels_pa: Array) -> Array:
    """Return each level's height above the lowest, by the hypsometric equation."""
    layers = (
        thermo.R_DRY
        / thermo.GRAVITY
        * (virtual_k[:, 1:] + virtual_k[:, :-1])
        / 2
        * np.diff(np.log(levels_pa))
    )
    return np.pad(np.cumsum(layers[:, ::-1], 1)[:, ::-1], ((0, 0), (0, 1)))


def _base_m(step: Decoded, rise: Array, levels_pa: Array) -> Array | None:
    """Return what makes the rise agree with the model's heights, on the levels that have them."""
    given = {
        level: z / thermo.GRAVITY for level, z in step.profiles.get("geopotential", {}).items()
    }
    given |= step.profiles.get("height", {})
    if step.vertical != "pressure" or len(given) < 2:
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
