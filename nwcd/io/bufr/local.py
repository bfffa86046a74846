"""NWC SAF's own BUFR descriptors (HRW ATBD, Tables 12 and 14), and tables of them for decoders."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nwcd.runtime.atomic import write_text

MASTER_VERSION = 31
LOCAL_VERSION = 1


class Element(NamedTuple):
    code: int
    unit: str
    scale: int
    reference: int
    bits: int


def _code(code: int, bits: int) -> Element:
    return Element(code, "CODE TABLE", 0, 0, bits)


def _number(code: int, bits: int, unit: str = "Numeric") -> Element:
    return Element(code, unit, 0, 0, bits)


# By the name of the netCDF variable, where there is one.
ELEMENTS = {
    "satellite": _code(1007, 10), "centre": _code(1031, 16), "application": _code(1032, 8),
    "computation_method": _code(2023, 4), "first_guess": _code(2057, 4),
    "instrument": _code(2152, 31),
    "frequency": Element(2153, "Hz", -8, 0, 26), "band_width": Element(2154, "Hz", -8, 0, 26),
    "year": _number(4001, 12), "month": _number(4002, 4), "day": _number(4003, 6),
    "hour": _number(4004, 5),
    "minute": _number(4005, 6), "period": Element(4025, "min", 0, -2048, 12),
    "cycle": _number(5044, 11),
    "quality_control": _code(33035, 4), "replications": _number(31002, 16),
    "segment_x": _number(2028, 18), "segment_y": _number(2029, 18),
    "tracer_correlation_method": _code(2164, 3),
    "lat": Element(5001, "deg", 5, -9000000, 25), "lon": Element(6001, "deg", 5, -18000000, 26),
    "latitude_increment": Element(5011, "deg", 5, -9000000, 25),
    "longitude_increment": Element(6011, "deg", 5, -18000000, 26),
    "air_pressure": Element(7004, "Pa", -1, 0, 14), "wind_from_direction": _number(11001, 9),
    "wind_speed": Element(11002, "m/s", 1, 0, 12), "air_temperature": Element(12001, "K", 1, 0, 12),
    "quality_index_with_forecast": _number(33007, 7),
    "quality_index_without_forecast": _number(33007, 7),
    "quality_index_iwwg_value": _number(33007, 7),
    "segment_x_pix": _number(60000, 7), "segment_y_pix": _number(60001, 7),
    "wind_id": _number(60100, 24),
    "wind_prev_id": _number(60101, 24), "trajectory_id": _number(60102, 24),
    "height_assignment_method": _code(60103, 5), "tracer_type": _code(60104, 3),
    "number_of_winds": _number(60200, 3), "correlation_test": _code(60201, 3),
    "quality_test": _code(60202, 11),
    "number_of_nwp_levels": _number(60203, 7), "number_of_predecessors": _number(60204, 7),
    "orographic_index": _code(60205, 3), "cloud_type": _code(60206, 5),
    "satellite_channel": _code(60207, 5),
    "correlation": _number(60208, 7, "%"),
    "air_pressure_error": Element(60209, "Pa", -1, -8000, 14),
    "air_pressure_correction": Element(60210, "Pa", -1, -8000, 14),
    "wind_from_direction_nwp_at_amv_level": _number(60211, 9, "deg"),
    "wind_speed_nwp_at_amv_level": Element(60212, "m/s", 1, 0, 12),
    "wind_from_direction_nwp_at_best_fit_level": _number(60213, 9, "deg"),
    "wind_speed_nwp_at_best_fit_level": Element(60214, "m/s", 1, 0, 12),
    "air_pressure_nwp_at_best_fit_level": Element(60215, "Pa", -1, 0, 14),
    "wind_from_direction_difference_nwp_at_amv_level": _number(60216, 9, "deg"),
    "wind_speed_difference_nwp_at_amv_level": Element(60217, "m/s", 1, 0, 12),
    "wind_from_direction_difference_nwp_at_best_fit_level": _number(60218, 9, "deg"),
    "wind_speed_difference_nwp_at_best_fit_level": Element(60219, "m/s", 1, 0, 12),
    "validation_reference": _code(60220, 2),
}  # fmt: skip


def write_tables(folder: Path, centre: int, subcentre: int) -> Iterator[Path]:
    """Write the local descriptors where ecCodes and pybufrkit look for them below ``folder``."""
    local = {name: element for name, element in ELEMENTS.items() if element.code >= 60000}
    lines = [
        "#code|abbreviation|type|name|unit|scale|reference|width|crex_unit|crex_scale|crex_width"
    ]
    entries = {}
    for name, (code, unit, scale, reference, bits) in local.items():
        kind = "table" if unit == "CODE TABLE" else "double" if scale else "long"
        title = name.replace("_", " ").upper()
        key = "nwc" + name.title().replace("_", "")
        lines.append(f"{code:06d}|{key}|{kind}|{title}|{unit}|{scale}|{reference}|{bits}|NA|0|0")
        entries[f"{code:06d}"] = [title, unit, scale, reference, bits, "NA", 0, 0]
    texts = {
        f"bufr/tables/0/local/{LOCAL_VERSION}/{centre}/{subcentre}/element.table": "\n".join(lines)
        + "\n",
        f"0/{centre}_{subcentre}/{LOCAL_VERSION}/TableB.json": json.dumps(entries, indent=1),
        f"0/{centre}_{subcentre}/{LOCAL_VERSION}/TableD.json": "{}",
        f"0/{centre}_{subcentre}/{LOCAL_VERSION}/code_and_flag.json": "{}",
    }
    for name, text in texts.items():
        write_text(folder / name, text)
        yield folder / name
