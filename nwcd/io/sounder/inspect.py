"""Describes a sounder file: when and where its footprints lie."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config
from nwcd.io.sounder.granule import read_granule
from nwcd.io.sounder.patch import EARTH_RADIUS_KM, Patch
from nwcd.io.strangers import inspecting
from nwcd.model.arrays import Array
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError

_PATCHES_EACH_WAY = 8
_MARGIN_KM = 100  # for the cells between one patch's footprints and the next's
_LATEST_SECONDS = 1e10  # since 1970
_LONGEST_SECONDS = 86400


def inspect_sounder(path: Path, config: Config) -> Arrival:
    with inspecting(path, "sounder", config) as plain:
        granule = read_granule(plain, config.sounder.maps)
    start, end = time_span(path, granule.time_s)
    swath = granule.swath
    circles = patches(swath.lat_deg, swath.lon_deg, granule.time_s, swath.valid)
    return Arrival(
        path,
        "sounder",
        granule.map_name,
        start,
        end,
        detail={"version": 1, "patches": [list(patch) for patch in circles]},
    )


def time_span(path: Path, time_s: Array) -> tuple[datetime, datetime]:
    """Return the first and last of a file's times. Raises InputError."""
    times = time_s[np.isfinite(time_s)]
    if not _plausible(times):
        raise InputError(path, "wrongly dated: it has no times, or they span more than a day")
    return datetime.fromtimestamp(times.min(), UTC), datetime.fromtimestamp(times.max(), UTC)


def _plausible(times_s: Array) -> bool:
    if not times_s.size:
        return False
    limit = min(times_s.min() + _LONGEST_SECONDS, _LATEST_SECONDS)
    return bool(times_s.min() > 0 and times_s.max() < limit)


def patches(lat_deg: Array, lon_deg: Array, time_s: Array, valid: Array) -> Iterator[Patch]:
    """Cover the valid footprints, given by line and column, with circles."""
    numbers = np.arange(valid.size).reshape(valid.shape)
    for band in np.array_split(numbers, _PATCHES_EACH_WAY):
        for patch in np.array_split(band, _PATCHES_EACH_WAY, axis=1):
            footprints = patch[valid.flat[patch]]
            if footprints.size:
                yield _circle_around(*(own.flat[footprints] for own in (lat_deg, lon_deg, time_s)))


def _circle_around(lat_deg: Array, lon_deg: Array, times: Array) -> Patch:
    lat = np.radians(lat_deg)
    lon = np.radians(lon_deg)
    middle = len(times) // 2
    cosine = np.sin(lat) * np.sin(lat[middle])
    cosine += np.cos(lat) * np.cos(lat[middle]) * np.cos(lon - lon[middle])
    return Patch(
        lat_deg=float(np.degrees(lat[middle])),
        lon_deg=float(np.degrees(lon[middle])),
        radius_km=float(EARTH_RADIUS_KM * np.arccos(min(cosine.min(), 1)) + _MARGIN_KM),
        first_s=float(times.min()),
        last_s=float(times.max()),
    )
