"""Winds and trajectories in NWC SAF's own BUFR (HRW ATBD 2.3.5.1 and 2.3.5.2).

These formats replicate each element for each wind, and give each trajectory a message. ecCodes
builds an object for every such value, which takes longer than finding the winds. So it encodes
the sections before the data, and the data are packed here, to the same bytes as its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from nwcd.io.bufr import common
from nwcd.io.bufr._kernels.packing import pack
from nwcd.io.bufr.local import ELEMENTS, LOCAL_VERSION
from nwcd.io.bulletin import Bulletin, wind_values
from nwcd.model.arrays import Array
from nwcd.model.wind_values import run_lengths, sector_values
from nwcd.model.winds import ChannelWinds
from nwcd.runtime.atomic import atomic

_WINDS_IN_MESSAGE = 1000
_HEAD = (
    "satellite centre application computation_method first_guess instrument frequency band_width"
    " year month"
    " day hour minute period cycle quality_control segment_x_pix segment_y_pix"
)
_VECTOR = (
    "tracer_correlation_method lat lon latitude_increment longitude_increment air_pressure"
    " wind_from_direction"
    " wind_speed air_temperature quality_index_with_forecast quality_index_without_forecast"
    " quality_index_iwwg_value"
)
_TAIL = (
    "orographic_index cloud_type satellite_channel correlation air_pressure_error"
    " air_pressure_correction"
)
_WIND = (
    f"wind_id wind_prev_id segment_x segment_y {_VECTOR} tracer_type height_assignment_method"
    f" number_of_winds"
    f" correlation_test quality_test number_of_nwp_levels number_of_predecessors {_TAIL}"
    " wind_from_direction_nwp_at_amv_level wind_speed_nwp_at_amv_level"
    " wind_from_direction_nwp_at_best_fit_level"
    " wind_speed_nwp_at_best_fit_level air_pressure_nwp_at_best_fit_level"
    " wind_from_direction_difference_nwp_at_amv_level wind_speed_difference_nwp_at_amv_level"
    " wind_from_direction_difference_nwp_at_best_fit_level"
    " wind_speed_difference_nwp_at_best_fit_level"
    " validation_reference"
)
_SECTOR = f"{_VECTOR} height_assignment_method {_TAIL}"
_GEOSTATIONARY_IMAGER = 1 << (31 - 9)
_MEDIUM_RANGE_MODEL = 2
# Each centre defines 0 01 032 for itself, and the ATBD gives no value. It names the quality index
# that selected the winds, by the numbers that EUMETSAT's winds give to these indices.
_QI_WITH_FORECAST = 1
_QI_WITHOUT_FORECAST = 2
_MOST_NWP_LEVELS = 126  # that the element can hold
_DELAYED_REPLICATION = 100_000  # the descriptor 1 XX 000, which repeats the next XX
_ONE_OBSERVED_SUBSET = b"\0\0\1\x80"  # in section 3; not compressed


def write_nwc_winds(path: Path, bulletin: Bulletin) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        for found in bulletin.channels:
            values: dict[str, Any] = {**wind_values(bulletin, found), **_head(bulletin, found)}
            values["number_of_nwp_levels"] = min(bulletin.nwp_levels, _MOST_NWP_LEVELS)
            values["number_of_predecessors"] = values["number_of_trajectory_points"] - 2
            values["validation_reference"] = {"analysis": 0, "forecast": 1}.get(
                found.validated_against, np.nan
            )
            counts = np.diff(
                np.arange(0, len(found.winds), _WINDS_IN_MESSAGE), append=len(found.winds)
            )
            file.writelines(_messages(bulletin, _HEAD.split(), _WIND.split(), values, counts))


def write_nwc_trajectories(path: Path, bulletin: Bulletin) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        for found in bulletin.channels:
            counts = run_lengths(found.trajectories)
            values: dict[str, Any] = {
                **sector_values(found.trajectories, bulletin.config.hrw),
                **_head(bulletin, found),
            }
            values["trajectory_id"] = found.trajectories.trajectory_id[np.cumsum(counts) - 1]
            file.writelines(
                _messages(
                    bulletin, [*_HEAD.split(), "trajectory_id"], _SECTOR.split(), values, counts
                )
            )


def _head(bulletin: Bulletin, found: ChannelWinds) -> dict[str, float]:
    config = bulletin.config
    slot = bulletin.slot
    channel = config.platform.channel(found.channel)
    with_forecast = config.hrw.QI_THRESHOLD_USEFORECAST
    return {
        "satellite": config.input.wmo_id(config.platform),
        "centre": config.hrw.BUFR_SUPERCENTRE_OR,
        "application": _QI_WITH_FORECAST if with_forecast else _QI_WITHOUT_FORECAST,
        "computation_method": common.computation_method(channel),
        "first_guess": _MEDIUM_RANGE_MODEL,
        "instrument": _GEOSTATIONARY_IMAGER,
        "frequency": common.frequency_hz(channel),
        "band_width": common.band_width_hz(channel),
        **{unit: getattr(slot, unit) for unit in ("year", "month", "day", "hour", "minute")},
        "period": (slot - found.initial_slot).total_seconds() / 60,
        "cycle": bulletin.cycle(slot),
        "quality_control": 0,
        "segment_x_pix": found.tracer_pixels,
        "segment_y_pix": found.tracer_pixels,
        "satellite_channel": bulletin.channel_code(found),
    }


def _messages(
    bulletin: Bulletin,
    head: Sequence[str],
    body: Sequence[str],
    values: Mapping[str, Any],
    counts: Array,
) -> Iterator[memoryview]:
    """Yield messages that each hold the head, then ``counts`` repeats of the body."""
    if not len(counts):
        return
    head = [*head, "replications"]
    values = {**values, "replications": counts}
    codes = [ELEMENTS[name].code for name in (*head, *body)]
    codes.insert(len(head) - 1, _DELAYED_REPLICATION + 1000 * len(body))
    heads = _coded(head, values, len(counts))
    bodies = _coded(body, values, int(counts.sum()))
    yield pack(
        np.frombuffer(_sections(bulletin, codes), np.uint8).copy(),
        *heads,
        *bodies,
        counts.astype(np.int64),
    ).data


def _coded(names: Sequence[str], values: Mapping[str, Any], rows: int) -> tuple[Array, Array]:
    """Return the integers to store, all ones where missing or out of range, and their widths."""
    table = np.empty((len(names), rows), np.uint32)
    for column, name in zip(table, names, strict=True):
        _, _, scale, reference, bits = ELEMENTS[name]
        value = (
            common.whole_degrees(values[name])
            if "direction" in name
            else np.asarray(values[name], float)
        )
        column[:] = common.stored_integers(value, scale, reference, bits)
    return table, np.array([ELEMENTS[name].bits for name in names])


def _sections(bulletin: Bulletin, codes: Sequence[int]) -> bytes:
    """Return sections 0, 1 and 3."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    try:
        for key, value in common.header_keys(bulletin, LOCAL_VERSION).items():
            eccodes.codes_set(handle, key, value)
        start = bytes(eccodes.codes_get_message(handle))[
            : eccodes.codes_get(handle, "offsetSection3")
        ]
    finally:
        eccodes.codes_release(handle)
    listed = np.array(
        [code // 100_000 << 14 | code // 1000 % 100 << 8 | code % 1000 for code in codes], ">u2"
    ).tobytes()
    length = 3 + len(_ONE_OBSERVED_SUBSET) + len(listed)
    return start + length.to_bytes(3) + _ONE_OBSERVED_SUBSET + listed


def load_kernel() -> None:
    table = _coded(["year"], {"year": 0}, 1)
    pack(np.zeros(8, np.uint8), *table, *table, np.ones(1, np.int64))
