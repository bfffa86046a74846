"""Indices beside MetPy, and remapping beside pyresample, on one core."""

from __future__ import annotations

import metpy.calc as metpy
import numpy as np
from metpy.units import units
from pyresample import SwathDefinition, kd_tree

from benchmarks.common import Figure, agree, timed
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.runtime.threads import use_threads
from nwcd.simulate.weather import Air
from nwcd.sounder import indices
from nwcd.sounder.remap import Swath, onto_grid

PROFILES = 20_000
PEER_PROFILES = 20
FIELDS = 50


def run() -> list[Figure]:
    use_threads(1)
    return [_indices(), _remapping()]


def _with_metpy(pressure: Array, kelvin: Array, humidity: Array) -> list[float]:
    p = pressure / 100 * units.hPa
    t = (kelvin - 273.15) * units.degC
    dew = metpy.dewpoint_from_specific_humidity(p, humidity * units("kg/kg"))
    parcel = metpy.parcel_profile(p, *metpy.mixed_parcel(p, t, dew)[1:])
    found = (
        metpy.precipitable_water(p, dew),
        metpy.lifted_index(p, t, parcel),
        metpy.k_index(p, t, dew),
        metpy.showalter_index(p, t, dew),
    )
    return [value.m.item() for value in found]


def _indices() -> Figure:
    p = np.linspace(100_000, 10_000, 91)
    t = Air(295).temperature_k(p) + np.random.default_rng(1).normal(0, 0.5, (PROFILES, len(p)))
    q = Air(295).specific_humidity(p)
    theirs, peer = timed(lambda: [_with_metpy(p, own, q) for own in t[:PEER_PROFILES]])
    ours, found = timed(lambda: indices(p, t, q))
    own = np.column_stack([found[name][:PEER_PROFILES] for name in ("tpw", "li", "ki", "shw")])
    agree((worst := np.abs(own - peer).max()) < 0.5, "the indices differ")
    ours = ours / PROFILES * 1e6
    theirs = theirs / PEER_PROFILES * 1e6
    detail = f"{ours:.1f} against {theirs:.0f} us a profile; at most {worst:.2f} apart"
    return Figure("Indices", theirs / ours, "x as fast as MetPy", at_least=100, detail=detail)


def _remapping() -> Figure:
    grid = Grid.full_disk(SATELLITES["MSG3"]).around(20, 0, 500, 500)
    lat, lon = np.mgrid[10:30:0.0625, -10:10:0.0625]
    values = np.sin(lat / 3 + lon / 5)[..., None] + np.arange(FIELDS)
    values = values.astype(np.float32)
    weights = onto_grid([Swath(lat, lon, np.ones(lat.shape, bool))], grid)
    target = SwathDefinition(*grid.latlon(*np.indices(grid.shape))[::-1])
    *found, distances = kd_tree.get_neighbour_info(
        SwathDefinition(lon, lat), target, 15_000, 4, reduce_data=False
    )
    falling = [lambda metres: 1 / (metres**2 + 1)] * FIELDS
    theirs, peer = timed(
        lambda: kd_tree.get_sample_from_neighbour_info(
            "custom", grid.shape, values, *found, distances, falling, fill_value=np.nan
        ),
        2,
    )
    ours, own = timed(lambda: weights.apply(values.reshape(-1, FIELDS)))
    agree((worst := np.abs(np.moveaxis(own, 0, -1) - peer).max()) < 0.02, "the fields differ")
    detail = f"{ours:.3f} against {theirs:.3f} s; at most {worst:.3f} apart, in a range of 2"
    return Figure(
        "Remapping 50 fields", theirs / ours, "x as fast as pyresample", at_least=2, detail=detail
    )
