"""How the products' variables are packed and described, in NWC/GEO's layout."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from nwcd.clouds.mask_tests import TESTS
from nwcd.clouds.tops import METHODS
from nwcd.model.arrays import Array
from nwcd.model.product import MISSING_CLASS

_UNDEFINED = "Undefined_separability_problems"
_TYPES = (
    "Cloud-free_land Cloud-free_sea Snow_over_land Sea_ice Very_low_clouds Low_clouds"
    " Mid-level_clouds"
    " High_opaque_clouds Very_high_opaque_clouds Fractional_clouds High_semitransparent_thin_clouds"
    " High_semitransparent_moderately_thick_clouds High_semitransparent_thick_clouds"
    " High_semitransparent_above_low_or_medium_clouds High_semitransparent_above_snow_ice"
)


def _classes(name: str, first: int, meanings: str, **more: str) -> dict[str, Any]:
    values = np.arange(first, first + len(meanings.split()), dtype="u1")
    return {
        "long_name": name,
        "_FillValue": np.uint8(MISSING_CLASS),
        "valid_range": values[[0, -1]],
        "flag_values": values,
        "flag_meanings": meanings,
        **more,
    }


def _amount(
    name: str, standard: str, units: str, *, scale: float, offset: float = 0, max_count: int
) -> dict[str, Any]:
    packing = {
        "scale_factor": np.float32(scale),
        "add_offset": np.float32(offset),
        "_FillValue": np.uint16(65535),
    }
    names = {"long_name": name, "standard_name": standard} if standard else {"long_name": name}
    return {**names, "units": units, "valid_range": np.array([0, max_count], "u2"), **packing}


def _bits(name: str, meanings: Sequence[str]) -> dict[str, Any]:
    masks = (1 << np.arange(len(meanings))).astype("u2")
    return {
        "long_name": name,
        "_FillValue": np.uint16(32768),
        "flag_masks": masks,
        "flag_meanings": " ".join(meanings),
    }


def _fields(name: str, fields: dict[int, Sequence[str]]) -> dict[str, Any]:
    """Describe groups of bits. Each mask's meanings are those of its values from 1."""
    masks = []
    values = []
    words = []
    for mask, meanings in fields.items():
        lowest_bit = mask & -mask
        for number, meaning in enumerate(meanings, 1):
            masks.append(mask)
            values.append(number * lowest_bit)
            words.append(meaning)
    flags = {
        "flag_masks": np.array(masks, "u2"),
        "flag_values": np.array(values, "u2"),
        "flag_meanings": " ".join(words),
    }
    return {"long_name": name, "_FillValue": np.uint16(0), **flags}


def _inputs(what: str) -> list[str]:
    return [f"all_{what}_available", f"useful_{what}_missing", f"mandatory_{what}_missing"]


_CONDITIONS = _fields(
    "geophysical and processing conditions",
    {
        0b1: ["space"],
        0b11 << 1: ["night", "day", "twilight"],
        0b1 << 3: ["sunglint"],
        0b11 << 4: ["land", "sea", "coast"],
        0b11 << 8: _inputs("satellite_channels"),
        0b11 << 10: _inputs("NWP_fields"),
        0b11 << 12: _inputs("product_data"),
        0b11 << 14: _inputs("auxiliary_data"),
    },
)
_QUALITY = _fields(
    "quality",
    {
        0b1: ["nodata"],
        0b1 << 1: ["internal_consistency"],
        0b1 << 2: ["temporal_consistency"],
        0b111 << 3: ["good", "questionable", "bad", "interpolated"],
    },
)
_STATUS = {
    "cma": "low_inversion cold_snowy_ground temporal_test high_resolution RTTOV SST_analysis"
    " snow_map sea_ice_map"
    " no_dust_method no_volcanic_method no_smoke_method",
    "ct": "low_inversion tropopause_known channel_1.38um high_resolution no_cumuliform_method"
    " no_multilayer_method",
    "ctth": "cloud_free low_inversion opaque fractional_without_method too_thin_without_method"
    " multilayer",
    "cmic": "cloud_free too_dark_for_optics radius_assumed",
}

ATTRIBUTES: dict[str, dict[str, Any]] = {
    "cma": _classes(
        "cloud mask", 0, "Cloud_free Cloudy", standard_name="cloud_binary_mask", units="1"
    ),
    "cma_cloudsnow": _classes(
        "cloud and snow mask",
        0,
        "Cloud_free Cloud_except_thin_ice_over_snow Thin_ice_clouds_over_snow_ice Snow_Ice",
    ),
    "cma_dust": _classes("dust, which is not computed", 0, f"No_dust Dust {_UNDEFINED}"),
    "cma_volcanic": _classes(
        "volcanic plumes, which are not computed",
        0,
        f"No_volcanic_plume Volcanic_plume {_UNDEFINED}",
    ),
    "cma_probability": _amount("probability of cloud", "", "1", scale=0.01, max_count=100),
    "cma_testlist1": _bits("tests that found cloud", TESTS),
    "ct": _classes("cloud type", 1, _TYPES),
    "ct_cumuliform": _classes(
        "cloud form, which is not computed",
        1,
        f"Stratiform_status Cumuliform_status Mixed_status Cloud-free {_UNDEFINED}",
    ),
    "ct_multilayer": _classes(
        "multilayer cloud", 0, f"No_multilayer_detected Multilayer_detected Cloud_free {_UNDEFINED}"
    ),
    "ctth_pres": _amount(
        "cloud top pressure", "air_pressure_at_cloud_top", "Pa", scale=10, max_count=11000
    ),
    "ctth_alti": _amount(
        "cloud top altitude", "cloud_top_altitude", "m", scale=1, offset=-2000, max_count=27000
    ),
    "ctth_tempe": _amount(
        "cloud top temperature",
        "air_temperature_at_cloud_top",
        "K",
        scale=0.01,
        offset=130,
        max_count=22000,
    ),
    "ctth_effectiv": _amount("effective cloud amount", "", "1", scale=0.01, max_count=100),
    "ctth_pres_error": _amount(
        "standard error of the cloud top pressure",
        "air_pressure_at_cloud_top standard_error",
        "Pa",
        scale=100,
        max_count=1100,
    ),
    "ctth_pres_lower": _amount(
        "pressure at the top of the lower layer of multilayer cloud",
        "",
        "Pa",
        scale=100,
        max_count=1100,
    ),
    "ctth_method": _bits("method of the cloud top", METHODS),
    "cmic_phase": _classes("cloud top phase", 1, f"Liquid Ice Mixed Cloud-free {_UNDEFINED}"),
    "cmic_cot": _amount(
        "cloud optical thickness",
        "atmosphere_optical_thickness_due_to_cloud",
        "1",
        scale=0.01,
        max_count=15000,
    ),
    "cmic_reff": _amount(
        "effective radius of cloud particles", "", "m", scale=1e-8, max_count=7000
    ),
    "cmic_lwp": _amount(
        "liquid water path",
        "atmosphere_mass_content_of_cloud_liquid_water",
        "kg m-2",
        scale=0.001,
        max_count=4000,
    ),
    "cmic_iwp": _amount(
        "ice water path",
        "atmosphere_mass_content_of_cloud_ice",
        "kg m-2",
        scale=0.001,
        max_count=7000,
    ),
    **{
        f"{prefix}_status_flag": _bits("status", words.split()) for prefix, words in _STATUS.items()
    },
    **{f"{prefix}_conditions": _CONDITIONS for prefix in _STATUS},
    **{f"{prefix}_quality": _QUALITY for prefix in _STATUS},
}


def pack(name: str, values: Array) -> Array:
    attributes = ATTRIBUTES[name]
    if "scale_factor" not in attributes:
        return values
    counts = np.clip(
        (values - attributes["add_offset"]) / attributes["scale_factor"], *attributes["valid_range"]
    )
    return np.fmin(np.rint(counts), attributes["_FillValue"]).astype(np.uint16)
