"""A tiny made-up scene and model, on which the products load their kernels."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from nwcd.config.configuration import Config
from nwcd.geo.grid import Grid
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry, Image, Scene

_SIDE = 96
_START = datetime(2024, 1, 1, tzinfo=UTC)
_INTERVAL = timedelta(minutes=10)
_PIXELS_PER_INTERVAL = 2
_WARMEST_K = 290


def tiny_scene(config: Config, number: int = 0) -> Scene:
    """Return the scene of a slot, counted from zero: waves of cloud that drift east."""
    satellite = config.platform
    slot = _START + number * _INTERVAL
    grid = Grid.full_disk(satellite).around(0, satellite.longitude_deg, _SIDE, _SIDE)
    rows, columns = np.indices(grid.shape)
    lat, lon = (angle.astype(np.float32) for angle in grid.latlon(rows, columns))
    zeros = np.zeros(grid.shape, np.float32)
    drifted = columns - _PIXELS_PER_INTERVAL * number
    waves_k = (255 + 30 * np.sin(rows / 7 + 3 * np.cos(drifted / 9))).astype(np.float32)
    waves_percent = 2 * (_WARMEST_K - waves_k)
    times_s = np.full(_SIDE, slot.timestamp())
    images = {
        channel.name: Image(channel, grid, waves_percent if channel.solar else waves_k, times_s)
        for channel in satellite.channels
    }
    geometry = Geometry(
        grid=grid,
        lat_deg=lat,
        lon_deg=lon,
        satellite_zenith_deg=zeros,
        satellite_azimuth_deg=zeros,
        surface=zeros.astype(np.uint8),
    )
    return Scene(
        satellite=satellite,
        slot=slot,
        geometry=geometry,
        sun_zenith_deg=zeros,
        sun_azimuth_deg=zeros,
        images=images,
        fine_images={},
    )


def calm_model(scene: Scene) -> Nwp:
    nwp = standard_atmosphere(scene.geometry)
    calm = np.zeros_like(nwp.height_m)
    return replace(nwp, run=_START, u_ms=calm, v_ms=calm)
