"""Describes a sounder file: when and where its footprints lie."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config
from nwcd.io.sounder.granule import Granule, read_granule
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError

_PATCHES_EACH_WAY = 8
_EARTH_KM = 6371.0
_LONGEST_SECONDS = 86400


def inspect_sounder(path: Path, config: Config) -> Arrival:
    granule = read_granule(path, config.sounder.maps)
    times = granule.time_s[np.isfinite(granule.time_s)]
    if not times.size or not 0 < times.min() <= times.max() < min(
        times.min() + _LONGEST_SECONDS, 1e10
    ):
        raise InputError(path, "wrongly dated: it has no times, or they span more than a day")
    start, end = (datetime.fromtimestamp(time, UTC) for time in (times.min(), times.max()))
    return Arrival(
        path,
        "sounder",
        granule.map_name,
        start,
        end,
        detail={"version": 1, "patches": list(_patches(granule))},
    )


def _patches(granule: Granule) -> Iterator[list[float]]:
    swath = granule.swath
    numbers = np.arange(swath.valid.size).reshape(swath.valid.shape)
    for band in np.array_split(numbers, _PATCHES_EACH_WAY):
        for patch in np.array_split(band, _PATCHES_EACH_WAY, axis=1):
            if (own := patch[swath.valid.flat[patch]]).size:
                lat, lon, middle = (
                    np.radians(swath.lat_deg.flat[own]),
                    np.radians(swath.lon_deg.flat[own]),
                    len(own) // 2,
                )
                cosine = np.sin(lat) * np.sin(lat[middle]) + np.cos(lat) * np.cos(
                    lat[middle]
                ) * np.cos(lon - lon[middle])
                radius = _EARTH_KM * np.arccos(min(cosine.min(), 1)) + 100
                times = granule.time_s[own]
                yield [
                    float(x)
                    for x in (
                        np.degrees(lat[middle]),
                        np.degrees(lon[middle]),
                        radius,
                        times.min(),
                        times.max(),
                    )
                ]
