"""Writes the simulated weather as a model's GRIB 2 step on pressure levels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.simulate.counts import write_bytes
from nwcd.simulate.forecast_model import model_step
from nwcd.simulate.weather import SURFACE_PA, Weather

LEVELS_HPA = (50, 100, 150, 200, 250, 300, 350, 400, 500, 600, 700, 800, 850, 925, 1000)
_MARGIN_DEG = 3
_FINE_SPACING_DEG = 0.5
_COARSE_SPACING_DEG = 1.0
_WIDEST_FINE_DEG = 60
_PROBES = 200  # along each side of the window, to find its extent


def write_grib(folder: Path, weather: Weather, window: Grid, run: datetime, hours: int) -> Path:
    rows, columns = (np.linspace(0, size - 1, _PROBES) for size in window.shape)
    lat, lon = window.latlon(rows[:, None], columns)
    lon = (lon - window.longitude_deg + 180) % 360 - 180 + window.longitude_deg
    narrow = np.nanmax(lon) - np.nanmin(lon) < _WIDEST_FINE_DEG
    spacing = _FINE_SPACING_DEG if narrow else _COARSE_SPACING_DEG
    lats, lons = (
        np.arange(np.floor(np.nanmin(a)) - _MARGIN_DEG, np.nanmax(a) + _MARGIN_DEG, spacing)
        for a in (lat, lon)
    )
    grid = {
        "Ni": len(lons), "Nj": len(lats), "iDirectionIncrementInDegrees": spacing,
        "jDirectionIncrementInDegrees": spacing,
        "latitudeOfFirstGridPointInDegrees": lats[-1], "latitudeOfLastGridPointInDegrees": lats[0],
        "longitudeOfFirstGridPointInDegrees": lons[0] % 360,
        "longitudeOfLastGridPointInDegrees": lons[-1] % 360,
    }  # fmt: skip
    when = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100, "step": hours}
    lat, lon = np.meshgrid(lats[::-1], lons, indexing="ij")
    messages = (
        message(grid | when | keys, np.broadcast_to(v, lat.shape))
        for keys, v in _fields(weather, lat, lon, run + timedelta(hours=hours))
    )
    return write_bytes(
        folder / f"S_NWC_NWP_{run:%Y-%m-%dT%H:%M:%S}Z_{hours:03d}.grib", b"".join(messages)
    )


def message(keys: Mapping[str, Any], values: Array, sample: str = "regular_ll_sfc_grib2") -> bytes:
    handle = eccodes.codes_grib_new_from_samples(sample)
    try:
        for key, value in {"bitsPerValue": 16, **keys}.items():
            (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
        eccodes.codes_set_values(handle, np.ravel(values).astype(float))
        return bytes(eccodes.codes_get_message(handle))
    finally:
        eccodes.codes_release(handle)


def _fields(
    weather: Weather, lat: Array, lon: Array, valid: datetime
) -> Iterator[tuple[dict[str, Any], Any]]:
    step = model_step(weather, 100.0 * np.array(LEVELS_HPA), lat, lon, valid)
    profiles = {
        "t": step.temperature_k,
        "gh": step.height_m,
        "r": step.relative_humidity,
        "u": step.u_ms,
        "v": step.v_ms,
    }
    for n, level in enumerate(LEVELS_HPA):
        for name, values in profiles.items():
            yield (
                {"typeOfLevel": "isobaricInhPa", "level": level, "shortName": name},
                values[..., n],
            )
    for name, surface in {"sp": SURFACE_PA, "orog": 0.0, "skt": step.skin_k}.items():
        yield {"shortName": name}, surface
