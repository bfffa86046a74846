"""The variables of the netCDF files (HRW ATBD, Tables 16 and 18), and their codes (Table 13)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nwcd.model.channels import Role

CHANNEL_CODES: Mapping[Role, int] = {
    "vis06": 2, "vis08": 3, "hrv": 5, "wv62": 10, "wv69": 11, "wv73": 12, "window": 16, "split": 17,
}  # fmt: skip
OBSERVATIONS = "observations"
TRAJECTORY = "trajectory"
_COORDINATES = ("obs_time", "lat", "lon")
_SECONDS = "seconds since 1970-01-01 00:00:00"

_CHANNELS = {
    2: "visible_0.6um", 3: "visible_0.8um", 5: "high_resolution_visible", 10: "water_vapour_6.2um",
    11: "water_vapour_6.9um", 12: "water_vapour_7.3um", 16: "infrared_window",
    17: "infrared_split_window",
}  # fmt: skip
_HEIGHT_METHODS = {
    0: "profile_top_clear_air",
    1: "profile_top_cloudy",
    3: "profile_base_cloudy",
} | {
    4 + 2 * pair + higher: f"ccc_{threshold}_threshold_{target}"
    for pair, target in enumerate(
        ("clear_air", "undefined_phase", "liquid", "liquid_corrected", "ice", "ice_corrected")
    )
    for higher, threshold in enumerate(("lower", "higher"))
}
_TRACER_TYPES = {
    0: "basic", 1: "detailed_in_narrow_basic", 2: "detailed_in_wide_basic", 3: "detailed_alone",
}  # fmt: skip
_CORRELATION_TESTS = {
    0: "not_chosen", 1: "not_chosen_best_correlation", 2: "chosen", 3: "chosen_best_correlation",
}  # fmt: skip
_CLOUD_TYPES = {
    1: "clear_land", 2: "clear_sea", 3: "snow_over_land", 4: "sea_ice", 5: "very_low", 6: "low",
    7: "medium", 8: "high_opaque", 9: "very_high_opaque", 10: "fractional", 11: "thin_cirrus",
    12: "moderate_cirrus", 13: "thick_cirrus", 14: "cirrus_above_lower_cloud",
    15: "cirrus_above_snow_or_ice", 21: "several_cloudy_types", 22: "several_clear_types",
    23: "cloudy_and_clear_types",
}  # fmt: skip


@dataclass(frozen=True)
class Definition:
    dtype: str
    valid: tuple[float, float]
    fill: float
    long_name: str
    units: str = ""
    standard_name: str = ""
    meanings: Mapping[int, str] = field(default_factory=dict)

    def attributes(self) -> dict[str, Any]:
        words = {name: getattr(self, name) for name in ("long_name", "standard_name", "units")}
        made: dict[str, Any] = {name: word for name, word in words.items() if word}
        made["valid_range"] = np.array(self.valid, self.dtype)
        if self.meanings:
            made["flag_values"] = np.array(list(self.meanings), self.dtype)
            made["flag_meanings"] = " ".join(self.meanings.values())
        return made


def _time(long_name: str) -> Definition:
    return Definition("f8", (1, 1e10), 0, long_name, _SECONDS, "time")


def _number(long_name: str) -> Definition:
    return Definition("u4", (0, 2**24 - 2), 2**24 - 1, long_name)


def _code(long_name: str, fill: int, meanings: Mapping[int, str]) -> Definition:
    return Definition("u1", (min(meanings), max(meanings)), fill, long_name, meanings=meanings)


def _percent(long_name: str) -> Definition:
    return Definition("u1", (0, 100), 127, long_name, "%")


def _pressure(long_name: str, standard_name: str = "") -> Definition:
    return Definition("f8", (0, 163829), 163830, long_name, "Pa", standard_name)


def _pressure_change(long_name: str) -> Definition:
    return Definition("f8", (-80000, 80000), 83830, long_name, "Pa")


def _vector(suffix: str, what: str) -> dict[str, Definition]:
    speed = "wind_speed"
    direction = "wind_from_direction"
    return {
        speed + suffix: Definition(
            "f8", (0, 409.4), 409.5, f"speed of {what}", "m s-1", "" if suffix else speed
        ),
        direction + suffix: Definition(
            "f8", (0, 360), 511, f"direction of {what}", "degree", "" if suffix else direction
        ),
    }


VARIABLES: Mapping[str, Definition] = {
    "time": _time("nominal time of the slot"),
    "obs_time": _time("scan time at lat and lon"),
    "wind_id": _number("number of the wind in its slot"),
    "wind_prev_id": _number("number of the same tracer's wind in the slot before"),
    "trajectory_id": _number("number of the trajectory"),
    "number_of_winds": Definition("u1", (0, 3), 7, "winds computed for the tracer", "1"),
    "correlation_test": _code("correlation test", 7, _CORRELATION_TESTS),
    "quality_test": Definition("u2", (0, 1024), 2047, "ranks in the quality tests, two bits each"),
    "segment_x": Definition("u4", (0, 262140), 262143, "width of the tracer", "m"),
    "segment_y": Definition("u4", (0, 262140), 262143, "length of the tracer", "m"),
    "segment_x_pix": Definition("u1", (0, 126), 127, "columns of the tracer", "1"),
    "segment_y_pix": Definition("u1", (0, 126), 127, "lines of the tracer", "1"),
    "lat": Definition("f8", (-90, 90), 245, "latitude of the tracer", "degrees_north", "latitude"),
    "lon": Definition(
        "f8", (-180, 180), 491, "longitude of the tracer", "degrees_east", "longitude"
    ),
    "latitude_increment": Definition("f8", (-90, 90), 245, "tracer's move north", "degree"),
    "longitude_increment": Definition("f8", (-180, 180), 491, "tracer's move east", "degree"),
    "air_temperature": Definition("f8", (0, 409.4), 409.5, "temperature", "K", "air_temperature"),
    "air_pressure": _pressure("pressure of the wind", "air_pressure"),
    "air_pressure_error": _pressure_change("error of the pressure"),
    "air_pressure_correction": _pressure_change("microphysics correction of the pressure"),
    "air_pressure_nwp_at_best_fit_level": _pressure("pressure at which the NWP wind fits best"),
    "barometric_altitude_in_hectofeet": Definition(
        "f8", (-40, 1030), 2047, "flight level in the ICAO standard atmosphere", "100 ft"
    ),
    **_vector("", "the wind"),
    "wind_error": Definition("f8", (0, 409.4), 409.5, "standard error of the wind vector", "m s-1"),
    **_vector("_nwp_at_amv_level", "the NWP wind at the wind's level"),
    **_vector("_nwp_at_best_fit_level", "the NWP wind at the level of best fit"),
    **_vector("_difference_nwp_at_amv_level", "the wind less the NWP wind at its level"),
    **_vector("_difference_nwp_at_best_fit_level", "the wind less the NWP wind of best fit"),
    "quality_index_with_forecast": _percent("quality index with the forecast test"),
    "quality_index_without_forecast": _percent("quality index without the forecast test"),
    "quality_index_iwwg_value": _percent("IWWG common quality index"),
    "tracer_correlation_method": _code(
        "tracking method", 7, {0: "least_squares", 1: "euclidean_norm", 2: "cross_correlation"}
    ),
    "tracer_type": _code("type of tracer", 7, _TRACER_TYPES),
    "height_assignment_method": _code("height assignment method", 31, _HEIGHT_METHODS),
    "orographic_index": Definition("u1", (0, 6), 7, "orographic index"),
    "cloud_type": _code("cloud type of the tracer", 255, _CLOUD_TYPES),
    "image_jump": _code("jump of the whole image", 255, {0: "none_found", 1: "image_jumped"}),
    "correlation": _percent("correlation of the match"),
    "number_of_trajectory_points": Definition("u1", (0, 25), 31, "points of the trajectory", "1"),
    "satellite_channel": _code("satellite channel", 31, _CHANNELS),
}


def variable_attributes(name: str, dimensions: tuple[str, ...]) -> dict[str, Any]:
    """Return a variable's attributes but for its fill value."""
    attributes = VARIABLES[name].attributes()
    if name not in _COORDINATES and OBSERVATIONS in dimensions:
        attributes["coordinates"] = " ".join(_COORDINATES)
    if name in ("time", "obs_time"):
        attributes["calendar"] = "standard"
    if name == "trajectory_id" and TRAJECTORY in dimensions:
        attributes["cf_role"] = "trajectory_id"
    return attributes
