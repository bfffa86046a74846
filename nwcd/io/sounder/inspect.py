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
from nwcd.sounder.on_grid import Granule

_PATCHES_EACH_WAY = 8
_MARGIN_KM = 100  # for the cells between one patch's footprints and the next's
_LATEST_SECONDS = 1e10  # since 1970
_LONGEST_SECONDS = 86400


def inspect_sounder(path: Path, config: Config) -> Arrival:
    with inspecting(path, "sounder", config) as plain:
        granule = read_granule(plain, config.sounder.maps)
    times = granule.time_s[np.isfinite(granule.time_s)]
    if not _plausible(times):
        raise InputError(path, "wrongly dated: it has no times, or they span more than a day")
    start, end = (datetime.fromtimestamp(time, UTC) for time in (times.min(), times.max()))
    return Arrival(
        path,
        "sounder",
        granule.map_name,
        start,
        end,
        detail={"version": 1, "patches": [list(patch) for patch in _patches(granule)]},
    )


def _plausible(times_s: Array) -> bool:
    if not times_s.size:
        return False
    limit = min(times_s.min() + _LONGEST_SECONDS, _LATEST_SECONDS)
    return bool(times_s.min() > 0 and times_s.max() < limit)


def _patches(granule: Granule) -> Iterator[Patch]:
    swath = granule.swath
    numbers = np.arange(swath.valid.size).reshape(swath.valid.shape)
    for band in np.array_split(numbers, _PATCHES_EACH_WAY):
        for patch in np.array_split(band, _PATCHES_EACH_WAY, axis=1):
            footprints = patch[swath.valid.flat[patch]]
            if footprints.size:
                yield _circle_around(granule, footprints)


def _circle_around(granule: Granule, footprints: Array) -> Patch:
    lat = np.radians(granule.swath.lat_deg.flat[footprints])
    lon = np.radians(granule.swath.lon_deg.flat[footprints])
    middle = len(footprints) // 2
    cosine = np.sin(lat) * np.sin(lat[middle])
    cosine += np.cos(lat) * np.cos(lat[middle]) * np.cos(lon - lon[middle])
    times = granule.time_s[footprints]
    return Patch(
        lat_deg=float(np.degrees(lat[middle])),
        lon_deg=float(np.degrees(lon[middle])),
        radius_km=float(EARTH_RADIUS_KM * np.arccos(min(cosine.min(), 1)) + _MARGIN_KM),
        first_s=float(times.min()),
        last_s=float(times.max()),
    )
