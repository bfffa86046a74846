"""Reads the model's cloud and screen fields.

Inspection does not list them, so that the imager's chain neither decodes them nor loses a file
for their faults. They are sought here, in the files that hold a step's other fields.
"""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.levels import Beyond, to_levels
from nwcd.geo.vertical import Decoded, level_pressures
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import identify, is_at_screen, level_aloft
from nwcd.io.nwp.messages import MAX_FILE_BYTES, Field, fields
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.regrid import Regridding, regridding
from nwcd.io.nwp.step_reader import belongs_to
from nwcd.io.nwp.steps import Step
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import Nodes
from nwcd.model.errors import InputError
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_extras import NwpExtras
from nwcd.model.nwp_quantities import Quantity, Vertical
from nwcd.store.bundle import load_bundle, save_bundle


class _Extra(StrEnum):
    WATER = "cloud water"  # liquid; in a model without ice, all condensate
    ICE = "cloud ice"
    FRACTION = "cloud fraction"
    COVER = "cloud cover"  # %
    TEMPERATURE = "2 m temperature"
    SPECIFIC_HUMIDITY = "2 m specific humidity"
    DEW_POINT = "2 m dew point"
    RELATIVE_HUMIDITY = "2 m relative humidity"


# By GRIB 2's discipline, category and number (WMO code table 4.2), or else by ecCodes' name.
_ALOFT: dict[object, _Extra] = {
    (0, 1, 22): _Extra.WATER, (0, 1, 83): _Extra.WATER,
    (0, 1, 23): _Extra.ICE, (0, 1, 82): _Extra.ICE, (0, 1, 84): _Extra.ICE,
    (0, 6, 1): _Extra.COVER, (0, 6, 22): _Extra.COVER, (0, 6, 32): _Extra.FRACTION,
    "clwc": _Extra.WATER, "clwmr": _Extra.WATER, "qc": _Extra.WATER,
    "ciwc": _Extra.ICE, "qi": _Extra.ICE, "cc": _Extra.FRACTION,
}  # fmt: skip
_AT_SCREEN: dict[object, _Extra] = {
    (0, 0, 0): _Extra.TEMPERATURE, (0, 0, 6): _Extra.DEW_POINT,
    (0, 1, 0): _Extra.SPECIFIC_HUMIDITY, (0, 1, 1): _Extra.RELATIVE_HUMIDITY,
    "t": _Extra.TEMPERATURE, "dpt": _Extra.DEW_POINT,
    "q": _Extra.SPECIFIC_HUMIDITY, "r": _Extra.RELATIVE_HUMIDITY,
}  # fmt: skip
_SCREEN_BY_NAME = {
    "2t": _Extra.TEMPERATURE,
    "2d": _Extra.DEW_POINT,
    "2sh": _Extra.SPECIFIC_HUMIDITY,
    "2r": _Extra.RELATIVE_HUMIDITY,
}
_POSSIBLE = {
    _Extra.WATER: (-0.001, 0.05),
    _Extra.ICE: (-0.001, 0.05),
    _Extra.FRACTION: (-0.01, 1.01),
    _Extra.COVER: (-1, 101),
    _Extra.TEMPERATURE: (150, 350),
    _Extra.SPECIFIC_HUMIDITY: (-0.005, 0.08),
    _Extra.DEW_POINT: (80, 330),
    _Extra.RELATIVE_HUMIDITY: (-50, 300),
}
_PRESSURES = (Quantity.PRESSURE, Quantity.LOG_PRESSURE)
_GREATEST_FRACTION = 2  # a relative humidity that is nowhere higher is not in per cent
# Condensate of no stated phase is ice below the first and liquid above the second, as in the IFS.
_MIXED_PHASE_K = (250.16, 273.16)
_CACHE_KIND = "nwp extras"
_CACHE_VERSION = 1  # raise it whenever decoding changes
_CACHE_KEY_DIGITS = 24


@dataclass
class _Found:
    """A step's fields on the nodes, and on the model's own levels."""

    vertical: Vertical
    aloft: dict[_Extra, dict[float, Array]] = field(default_factory=dict)
    at_screen: dict[_Extra, Array] = field(default_factory=dict)
    pressures: dict[float, Array] = field(default_factory=dict)
    ground: dict[Quantity, Array] = field(default_factory=dict)
    coefficients: Array | None = None


def read_extras(bracket: Bracket, time: datetime, nwp: Nwp, cache: Path) -> NwpExtras:
    """Return the fields that both of a bracket's steps have. Raises InputError."""
    found = _cached(bracket.before, nwp, cache)
    if bracket.after is not bracket.before:
        later = _cached(bracket.after, nwp, cache)
        interval = bracket.after.valid - bracket.before.valid
        share = np.float32((time - bracket.before.valid) / interval)
        found = {
            name: values + share * (later[name] - values)
            for name, values in found.items()
            if name in later
        }
    liquid = found.get(_Extra.WATER)
    ice = found.get(_Extra.ICE)
    if liquid is not None and ice is None:
        liquid_share = np.interp(nwp.temperature_k, _MIXED_PHASE_K, (0, 1)).astype(np.float32) ** 2
        ice = liquid * (1 - liquid_share)
        liquid = liquid * liquid_share
    fraction = found[_Extra.COVER] / 100 if _Extra.COVER in found else found.get(_Extra.FRACTION)
    return NwpExtras(
        cloud_liquid=liquid,
        cloud_ice=ice,
        cloud_fraction=None if fraction is None else np.minimum(fraction, 1),
        temperature_2m=found.get(_Extra.TEMPERATURE),
        specific_humidity_2m=_screen_humidity(found, nwp.surface_pressure_pa),
    )


def _screen_humidity(found: dict[str, Array], ground_pa: Array) -> Array | None:
    if _Extra.SPECIFIC_HUMIDITY in found:
        return np.maximum(found[_Extra.SPECIFIC_HUMIDITY], 0)
    if _Extra.DEW_POINT in found:
        return thermo.specific_from_relative(100, found[_Extra.DEW_POINT], ground_pa)
    if _Extra.RELATIVE_HUMIDITY in found and _Extra.TEMPERATURE in found:
        relative = found[_Extra.RELATIVE_HUMIDITY]
        if np.fmax.reduce(relative, axis=None) <= _GREATEST_FRACTION:
            relative = 100 * relative
        return thermo.specific_from_relative(relative, found[_Extra.TEMPERATURE], ground_pa)
    return None


def _cached(step: Step, nwp: Nwp, cache: Path) -> dict[str, Array]:
    nodes = Nodes(nwp.lat0_deg, nwp.dlat_deg, nwp.lon0_deg, nwp.dlon_deg, *nwp.orography_m.shape)
    identity: list[object] = [step.source.name, step.run, step.valid, nodes]
    identity.append(nwp.pressure_pa.tolist())
    for part in step.parts:
        with reading(part.arrival.path, MAX_FILE_BYTES):
            status = part.arrival.path.stat()
        identity.append((part.arrival.path, status.st_mtime_ns, status.st_size))
    key = hashlib.sha256(repr(identity).encode()).hexdigest()[:_CACHE_KEY_DIGITS]
    stored = cache / f"nwp-extras-{key}"
    with suppress(FileNotFoundError, InputError):
        bundle = load_bundle(stored, _CACHE_KIND, _CACHE_VERSION)
        stored.touch()
        return bundle.arrays
    found = _decode(step, nodes)
    with reading(step.parts[0].arrival.path, MAX_FILE_BYTES):
        flat = found.at_screen | _on_levels(found, nwp.pressure_pa)
    arrays = {
        name.value: values.astype(np.float32).reshape(nodes.rows, nodes.columns, *values.shape[1:])
        for name, values in flat.items()
    }
    save_bundle(stored, _CACHE_KIND, _CACHE_VERSION, {}, arrays, checksum=True)
    return arrays


def _decode(step: Step, nodes: Nodes) -> _Found:
    found = _Found(step.vertical(1, winds=False) or Vertical.PRESSURE)
    regriddings: dict[str, Regridding] = {}

    def on_nodes(message: Field) -> Array:
        grid = message.text("md5GridSection")
        if grid not in regriddings:
            regriddings[grid] = regridding(message, *nodes.axes)
        return regriddings[grid].apply(message.values())

    for part in step.parts:
        with reading(part.arrival.path, MAX_FILE_BYTES):
            for _, message in fields(part.arrival.path):
                if message.text("stepType", "") != "instant" or message.text("gridType") == "sh":
                    continue
                usual = identify(message)
                if usual and usual.quantity in _PRESSURES and belongs_to(step, message):
                    if usual.vertical is Vertical.SURFACE:
                        found.ground[usual.quantity] = on_nodes(message)
                    elif usual.vertical is found.vertical:
                        found.pressures[usual.level] = on_nodes(message)
                    continue
                name, level = _extra(message, found.vertical)
                if name is None or not belongs_to(step, message):
                    continue
                values = _checked(name, on_nodes(message))
                if level is None:
                    found.at_screen.setdefault(name, values)
                    continue
                found.aloft.setdefault(name, {}).setdefault(level, values)
                if found.vertical is Vertical.HYBRID and found.coefficients is None:
                    found.coefficients = message.array("pv")
    return found


def _extra(message: Field, vertical: Vertical) -> tuple[_Extra | None, float | None]:
    """Return which of the fields this is, if any, and its level unless it is at the screen."""
    name = message.text("shortName", "")
    keys = ("discipline", "parameterCategory", "parameterNumber")
    numbers = tuple(message.whole(key, -1) for key in keys)
    if name in _SCREEN_BY_NAME:
        return _SCREEN_BY_NAME[name], None
    if is_at_screen(message):
        return _AT_SCREEN.get(numbers) or _AT_SCREEN.get(name), None
    kind, level = level_aloft(message) or (None, None)
    if kind is not vertical:
        return None, None
    return _ALOFT.get(numbers) or _ALOFT.get(name), level


def _checked(name: _Extra, values: Array) -> Array:
    low, high = _POSSIBLE[name]
    impossible = values[(values < low) | (values > high)]
    if impossible.size:
        raise ValueError(f"its {name} is {impossible[0]:g}, outside {low:g} to {high:g}")
    return values


def _on_levels(found: _Found, levels_pa: Array) -> dict[_Extra, Array]:
    """Interpolate the cloud's profiles. There is no cloud beyond the levels that give it."""
    pressures = {Quantity.PRESSURE: found.pressures}
    step = Decoded(pressures, found.ground, found.vertical, found.coefficients)
    profiles = {}
    for name, given in found.aloft.items():
        known = sorted(given)
        if found.vertical is Vertical.MODEL:
            known = [level for level in known if level in found.pressures]
        if len(known) < 2:
            continue
        own = np.stack([given[level] for level in known], -1)
        values = to_levels(level_pressures(step, known), own, levels_pa, below=Beyond.MISSING)
        covered = np.isfinite(own).any(-1, keepdims=True)
        profiles[name] = np.where(covered, np.fmax(values, 0), np.nan)
    return profiles
