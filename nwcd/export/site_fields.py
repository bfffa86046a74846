"""Turns the products' values at a site into a desk's words and units."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from nwcd.export.site_samples import TOP_CLEAR, Sample
from nwcd.io.gis.tables import Cell, number
from nwcd.io.netcdf.forecast_reader import CLOUD_PROBABILITY
from nwcd.model.wind_values import flight_level

_CLEAR = "clear"
_CLOUDY = "cloudy"
_MISSING = Sample(math.nan)
_FIRST_CLOUDY_TYPE = 5
_PA_PER_HPA = 100
_DECIMALS = 2
_TOP_VARIABLES = ("ctth_pres", "ctth_alti", "ctth_tempe")
_CLOUD_VARIABLES = ("cma", "ct", *_TOP_VARIABLES)
_PROBABILITIES = {CLOUD_PROBABILITY: "ensemble", "cma_probability": "mask"}  # the better first
_OWN_COLUMNS = (*_CLOUD_VARIABLES, *_PROBABILITIES, TOP_CLEAR, "cmic_phase", "cmic_cot")
_RAIN_COLUMNS = {
    "pc": "rain_probability_percent",
    "pcph": "rain_probability_ph_percent",
    "crr_intensity": "rain_mm_h",
    "crrph_intensity": "rain_ph_mm_h",
}

Samples = Mapping[str, Sample]


def site_fields(found: Samples, variables: Collection[str], lead: int) -> dict[str, Cell]:
    """Return a row's fields. ``variables`` are all that the slot has, and decide the columns."""
    samples = {name: found.get(name, _MISSING) for name in sorted(variables)}
    unknown = "no forecast" if lead else "no data"
    fields: dict[str, Cell] = {}
    if samples.keys() & _CLOUD_VARIABLES:
        fields["cloud"] = _cloud(samples) or unknown
    if samples.keys() & _PROBABILITIES:
        fields |= _probability(samples)
    if "ct" in samples:
        fields["cloud_type"] = samples["ct"].meaning or unknown
    if samples.keys() & _TOP_VARIABLES:
        pressure_pa = _value(samples, "ctth_pres")
        fields["top"] = _top(samples) or unknown
        fields["top_flight_level"] = number(flight_level(np.array(pressure_pa)).item())
        fields["top_pressure_hpa"] = number(pressure_pa / _PA_PER_HPA, 1)
        fields["top_height_m"] = number(_value(samples, "ctth_alti"))
        fields["top_temperature_k"] = number(_value(samples, "ctth_tempe"), _DECIMALS)
    if "cmic_phase" in samples:
        fields["phase"] = samples["cmic_phase"].meaning or unknown
    if "cmic_cot" in samples:
        fields["optical_thickness"] = number(samples["cmic_cot"].value, _DECIMALS)
    for name, sample in samples.items():
        if name not in _OWN_COLUMNS:
            fields[_RAIN_COLUMNS.get(name, name)] = number(sample.value, _DECIMALS)
    return fields


def _value(samples: Samples, name: str) -> float:
    return samples.get(name, _MISSING).value


def _cloud(samples: Samples) -> str | None:
    """Go by the mask, and without one by the type or else the top."""
    if math.isfinite(mask := _value(samples, "cma")):
        return _CLOUDY if mask else _CLEAR
    if math.isfinite(cloud_type := _value(samples, "ct")):
        return _CLOUDY if cloud_type >= _FIRST_CLOUDY_TYPE else _CLEAR
    return _top(samples)


def _top(samples: Samples) -> str | None:
    if any(math.isfinite(_value(samples, name)) for name in _TOP_VARIABLES):
        return _CLOUDY
    return _CLEAR if _value(samples, TOP_CLEAR) == 1 else None


def _probability(samples: Samples) -> dict[str, Cell]:
    name = next(name for name in _PROBABILITIES if name in samples)
    return {
        "cloud_probability": number(samples[name].value, _DECIMALS),
        "probability_from": _PROBABILITIES[name],
    }
