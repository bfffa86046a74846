"""Filters and thins winds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nwcd.config.aliases import channel_names
from nwcd.export.wind_options import WindOptions
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.wind_reader import Heading
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.verify.collocation_totals import LAYERS_PA

_EARTH_RADIUS_KM = 6371.0
_SAMPLES_A_SIDE = 200  # of a box and of a region, to see whether they meet

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Candidates:
    """What the choice goes by: one value for each wind or trajectory."""

    lat_deg: Array
    lon_deg: Array
    pressure_pa: Array
    quality: Array
    channels: Array


def layer_names(pressure_pa: Array) -> Array:
    """Name each pressure's layer as the validation does; "" where there is none."""
    names = np.full(pressure_pa.shape, "", object)
    for name, top_pa in LAYERS_PA.items():
        names[pressure_pa >= top_pa] = name
    return names


def select(candidates: Candidates, heading: Heading, options: WindOptions) -> Array:
    """Return the indices to keep, in order. Raises ValueError if the options miss the file."""
    quality = np.nan_to_num(candidates.quality)
    wanted = quality >= options.min_quality
    if options.layers:
        wanted &= np.isin(layer_names(candidates.pressure_pa), options.layers)
    if options.channels:
        wanted &= np.isin(candidates.channels, _channels(options.channels, heading))
    if options.bounds:
        if heading.grid and not meets(options.bounds, heading.grid):
            box = ",".join(f"{edge:g}" for edge in options.bounds)
            raise ValueError(
                f"the bounds {box} lie outside the region {heading.region};"
                " give west, south, east and north in degrees"
            )
        wanted &= _inside(options.bounds, candidates.lat_deg, candidates.lon_deg)
    kept = np.flatnonzero(wanted)
    if options.spacing_km and kept.size:
        kept = kept[np.argsort(-quality[kept], kind="stable")]
        apart = _spaced(candidates.lat_deg[kept], candidates.lon_deg[kept], options.spacing_km)
        kept = np.sort(kept[apart])
    return kept


def _channels(names: tuple[str, ...], heading: Heading) -> tuple[str, ...]:
    satellite = SATELLITES.get(heading.satellite)
    if satellite is None:
        return names
    names = channel_names(names, satellite)
    for name in names:
        if name not in satellite.channel_names:
            known = ", ".join(satellite.channel_names)
            raise ValueError(f"{satellite.id} has no channel {name!r}; choose from {known}")
    return names


def _width_deg(box: Box) -> float:
    """A box whose east is less than its west spans the date line."""
    west, _, east, _ = box
    return east - west if east > west else (east - west) % 360


def _inside(box: Box, lat_deg: Array, lon_deg: Array) -> Array:
    west, south, _, north = box
    within_longitudes = (lon_deg - west) % 360 <= _width_deg(box)
    return np.asarray(within_longitudes & (lat_deg >= south) & (lat_deg <= north))


def meets(box: Box, grid: Grid) -> bool:
    west, south, _, north = box
    steps = np.linspace(0, 1, _SAMPLES_A_SIDE)
    lat, lon = grid.latlon(steps[:, None] * (grid.rows - 1), steps * (grid.columns - 1))
    if _inside(box, lat, lon).any():
        return True
    row, column = grid.pixel(
        south + steps[:, None] * (north - south), west + steps * _width_deg(box)
    )
    return bool(((row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)).any())


def _spaced(lat_deg: Array, lon_deg: Array, spacing_km: float) -> Array:
    """Keep each place in turn, unless one that was kept before is too near."""
    lat = np.radians(lat_deg)
    lon = np.radians(lon_deg)
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    chord = 2 * np.sin(min(spacing_km / _EARTH_RADIUS_KM, np.pi) / 2)
    tree = KDTree(places)
    kept = np.ones(len(places), bool)
    for index, place in enumerate(places):
        if kept[index]:
            kept[tree.query_ball_point(place, chord)] = False
            kept[index] = True
    return kept
