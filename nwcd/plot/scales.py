"""The fixed colour scale of each variable, in the units that a forecaster reads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps

from nwcd.geo.thermo import FREEZING_K, standard_height_m
from nwcd.model.arrays import Array

SHADES = 240  # leaves room in a palette of 256 for lines and blanks
_METRES_PER_FLIGHT_LEVEL = 30.48
_LONGEST_CLASS_NAME = 34
_STOPS_UNKNOWN = 5
_TURBO_DARK_ENDS = 0.09  # left out, as they would be lost on imagery and taken for blanks
_WATER_VAPOUR_PREFIX = "WV"


@dataclass(frozen=True)
class Scale:
    """Colours along a bar, on which ``stops`` are evenly spaced. Values beyond take the ends."""

    colours: Array  # (shades or classes, 3) of uint8
    stops: tuple[float, ...]  # rising, in ``unit``; or the classes' codes
    unit: str = ""
    convert: Callable[[Array], Array] = np.asarray  # from the file's unit to ``unit``
    class_names: tuple[str, ...] = ()
    downward: bool = False  # a bar of pressure has its least value at the top

    def position(self, values: Array) -> Array:
        """Return where values in the file's unit lie on the bar, from 0 to 1, or NaN."""
        return np.asarray(np.interp(self.convert(values), self.stops, self._places), np.float32)

    def shade(self, values: Array, missing: int) -> Array:
        """Return each value's row in ``colours``, and ``missing`` for NaN."""
        count = len(self.colours)
        rows = np.minimum(self.position(values) * count, count - 1)
        return np.where(np.isnan(values), missing, rows).astype(np.uint8)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The bar's labels, each with its position from 0 to 1."""
        labels = self.class_names or [f"{stop:g}" for stop in self.stops]
        return list(zip(self._places.tolist(), labels, strict=True))

    @property
    def _places(self) -> Array:
        count = len(self.stops)
        return (np.arange(count) + 0.5) / count if self.class_names else np.linspace(0, 1, count)


def _ramp(
    name: str, stops: Any, unit: str, convert: Callable[[Array], Array] = np.asarray
) -> Scale:
    dark_ends = _TURBO_DARK_ENDS if name.startswith("turbo") else 0
    colours = colormaps[name](np.linspace(dark_ends, 1 - dark_ends, SHADES), bytes=True)[:, :3]
    return Scale(colours, tuple(map(float, stops)), unit, convert)


def _times(factor: float) -> Callable[[Array], Array]:
    return lambda values: values * factor


def _celsius(kelvin: Array) -> Array:
    return kelvin - FREEZING_K


def _flight_level(pressure_pa: Array) -> Array:
    return standard_height_m(np.maximum(pressure_pa, 1)) / _METRES_PER_FLIGHT_LEVEL


def _about_zero(reach: float) -> Array:
    return np.linspace(-reach, reach, 9)


_HPA = _times(0.01)
_PERCENT = _times(100)
_WATER = "kg m⁻²"
_RATE = "10⁻⁵ s⁻¹"
_PER_RATE = _times(1e5)

PRESSURE = replace(_ramp("turbo", range(100, 1001, 100), "hPa", _HPA), downward=True)
FLIGHT_LEVEL = _ramp("turbo_r", range(0, 501, 50), "flight level", _flight_level)
INFRARED = _ramp("gray_r", range(-80, 41, 20), "°C", _celsius)
WATER_VAPOUR = _ramp("gray_r", range(-70, 1, 10), "°C", _celsius)
# Grey goes as the square root, or a winter's day would be black.
BRIGHTNESS = _ramp("turbo", range(-80, 41, 20), "°C", _celsius)
BRIGHTNESS_DIFFERENCE = _ramp("RdBu_r", (-30, -10, -3, -1, 0, 1, 3, 10, 30), "K")
NORMALISED = _ramp("RdBu_r", range(-3, 4), "standard deviations")
_REFLECTANCE = _ramp("gray", np.arange(11) ** 2, "%")
_PROBABILITY = _ramp("Blues_r", range(0, 101, 10), "%", _PERCENT)
_WATER_PATH = _ramp("viridis", (0, 20, 50, 100, 200, 500, 1000, 2000, 4000), "g m⁻²", _times(1e3))
RAIN_RATE = _ramp("turbo", (0, 0.2, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50), "mm h⁻¹")
RAIN_RATE.colours[0] = (22, 34, 47)  # dry ground is dark, so that showers stand out
_STABILITY = _ramp("RdBu", (-10, -6, -4, -2, 0, 2, 5, 10, 20), "K")  # red is unstable
_SPIN = _ramp("RdBu_r", _about_zero(20), _RATE, _PER_RATE)
_WIND = _ramp("RdBu_r", _about_zero(60), "m s⁻¹")
_AIR_TEMPERATURE = _ramp("turbo", range(-60, 41, 10), "°C", _celsius)

_SCALES = {
    "brightness_temperature": INFRARED,
    "brightness_temperature_spread": _ramp("magma", (0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20), "K"),
    "infrared": INFRARED,
    "reflectance": _REFLECTANCE,
    "reflectance_spread": _ramp("magma", (0, 1, 2, 3, 5, 7, 10, 15, 20, 30), "%"),
    "cloud_probability": _PROBABILITY,
    "cma_probability": _PROBABILITY,
    "ctth_pres": PRESSURE,
    "ctth_pres_lower": PRESSURE,
    "ctth_pres_error": _ramp("magma", (0, 10, 20, 30, 50, 100, 200, 300), "hPa", _HPA),
    "ctth_alti": _ramp("turbo_r", range(0, 17, 2), "km", _times(1e-3)),
    "ctth_tempe": _ramp("turbo", range(-80, 31, 10), "°C", _celsius),
    "ctth_effectiv": _PROBABILITY,
    "cmic_cot": _ramp("viridis", (0, 1, 2, 4, 8, 16, 32, 64, 150), ""),
    "cmic_reff": _ramp("viridis", (0, 5, 10, 15, 20, 30, 40, 60), "µm", _times(1e6)),
    "cmic_lwp": _WATER_PATH,
    "cmic_iwp": _WATER_PATH,
    "crr_intensity": RAIN_RATE,
    "crrph_intensity": RAIN_RATE,
    "air_pressure": PRESSURE,
    "divergence": _SPIN,
    "vorticity": _SPIN,
    "divergence_error": _ramp("viridis", range(0, 11, 2), _RATE, _PER_RATE),
    "eastward_wind": _WIND,
    "northward_wind": _WIND,
    "number_of_winds": _ramp("viridis", (0, 5, 10, 20, 50, 100, 200, 500), ""),
    "tpw": _ramp("YlGnBu", range(0, 71, 10), _WATER),
    "bl": _ramp("YlGnBu", range(0, 36, 5), _WATER),
    "ml": _ramp("YlGnBu", range(0, 41, 5), _WATER),
    "hl": _ramp("YlGnBu", range(0, 9), _WATER),
    "li": _STABILITY,
    "shw": _STABILITY,
    "ki": _ramp("RdBu_r", _about_zero(40), "°C"),
    "toz": _ramp("viridis", range(200, 501, 50), "DU"),
    "skin_temperature": _ramp("turbo", range(-30, 51, 10), "°C", _celsius),
    "temperature": _AIR_TEMPERATURE,
    "dew_point": _AIR_TEMPERATURE,
    "theta_e": _ramp("turbo", range(270, 371, 10), "K"),
    "relative_humidity": _ramp("BrBG", range(0, 101, 20), "%"),
    "specific_humidity": _ramp("YlGnBu", (0, 0.1, 0.5, 1, 2, 5, 10, 20), "g kg⁻¹", _times(1e3)),
    "surface_pressure": _ramp("viridis", range(700, 1051, 50), "hPa", _HPA),
}
_DIFFERENCE_REACH = {  # by the unit shown
    "°C": 20,
    "K": 8,
    "%": 40,
    "hPa": 400,
    "km": 8,
    "g m⁻²": 400,
    "µm": 20,
    "mm h⁻¹": 20,
    _WATER: 8,
}


def scale_of(
    name: str,
    attributes: Mapping[str, Any],
    palette: Array | None = None,
    *,
    channel: str = "",
    flight_levels: bool = False,
    values: Array | None = None,
) -> Scale:
    """Return a variable's scale. Only one of unknown range is stretched over its ``values``."""
    if name.startswith("ishai_"):
        name = name.removeprefix("ishai_").replace("diff", "diff_")
        name = name.replace("skt", "skin_temperature")
    if name.startswith("diff_"):
        whole = scale_of(name.removeprefix("diff_"), attributes, values=values)
        return difference_scale(whole)
    if name.endswith("_normalised"):
        return _ramp(
            "BrBG" if "humidity" in name else "RdBu_r", _about_zero(4), "standard deviations"
        )
    scale = _SCALES.get(name.removesuffix("_mean").removeprefix("fg_"))
    if scale is INFRARED and channel.startswith(_WATER_VAPOUR_PREFIX):
        return WATER_VAPOUR
    if scale is PRESSURE and flight_levels:
        return FLIGHT_LEVEL
    if scale:
        return scale
    if "flag_values" in attributes and not {"scale_factor", "flag_masks"} & set(attributes):
        return _classes(attributes, palette)
    return _unlisted(attributes, palette, values)


def difference_scale(scale: Scale) -> Scale:
    """Return a scale that is white at zero, for differences in the file's unit."""
    if scale is FLIGHT_LEVEL:
        scale = PRESSURE
    reach = _DIFFERENCE_REACH.get(scale.unit, (scale.stops[-1] - scale.stops[0]) / 4)
    if scale is _PROBABILITY:
        reach = scale.stops[-1]
    zero = scale.convert(np.zeros(()))
    unit = "K" if scale.unit == "°C" else scale.unit
    return _ramp("RdBu_r", _about_zero(reach), unit, lambda values: scale.convert(values) - zero)


def in_greys(scale: Scale, *, white_first: bool) -> Scale:
    """Return the same scale in greys, to go under colours."""
    greys = np.linspace(0, 255, len(scale.colours)).astype(np.uint8)
    return replace(scale, colours=np.repeat(greys[:: -1 if white_first else 1, None], 3, axis=1))


def _classes(attributes: Mapping[str, Any], palette: Array | None) -> Scale:
    codes = np.atleast_1d(attributes["flag_values"]).astype(int)
    words = str(attributes.get("flag_meanings", "")).split()
    if len(words) != len(codes):
        words = [str(code) for code in codes]
    order = np.argsort(codes)
    names = tuple(_class_name(words[index]) for index in order)
    codes = codes[order]
    if palette is None or codes[-1] >= len(palette):
        colours = colormaps["viridis"](np.linspace(0, 1, len(codes)), bytes=True)[:, :3]
    else:
        colours = np.asarray(palette, np.uint8)[codes]
    return Scale(colours, tuple(map(float, codes)), class_names=names)


def _class_name(word: str) -> str:
    return word.replace("High_semitransparent", "Cirrus,").replace("_", " ")[:_LONGEST_CLASS_NAME]


def _unlisted(attributes: Mapping[str, Any], palette: Array | None, values: Array | None) -> Scale:
    known = np.zeros(0) if values is None else values[np.isfinite(values)]
    if "valid_range" in attributes:
        counts = np.asarray(attributes["valid_range"], float)
        low, high = counts * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    elif known.size:
        low, high = float(known.min()), float(known.max())
    else:
        low, high = 0, 1
    stops = np.linspace(low, high if high > low else low + 1, _STOPS_UNKNOWN)
    unit = str(attributes.get("units", ""))
    scale = _ramp("viridis", stops, "" if unit == "1" else unit)
    if palette is None:
        return scale
    rows = np.linspace(0, len(palette) - 1, SHADES).round().astype(int)
    return replace(scale, colours=np.asarray(palette, np.uint8)[rows])
