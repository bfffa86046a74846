"""Forecast imagery, with its cloud-free pixels masked or left in place (EXIM spec 3.1.2.3)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from nwcd.exim.raster import halve, plain, spread
from nwcd.exim.step import GAP_FILLED, NO_FORECAST, Step, fetch
from nwcd.model.arrays import Array
from nwcd.model.scene import LAND

_CLEAR, _CLOUDY, _SNOW = 0, 1, 3


@dataclass(frozen=True)
class Ground:
    """What is known of the clear sky, on the image's grid."""

    sky: Array  # uint8: 0 clear, 1 cloudy or unknown, 3 snow
    surface: Array
    fill: bool


def sky_of(cma: Array, cloudsnow: Array | None) -> Array:
    sky = (cma != 0).astype(np.uint8)
    if cloudsnow is not None:
        sky[(cloudsnow == _SNOW) & (cma == 0)] = _SNOW
    return sky


def forecast_image(
    values: Array, steps: Iterable[Step], status: Array, ground: Ground | None, space: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield the values and status flag at each lead."""
    valid = np.isfinite(values)
    background = _background(values, ground) if ground and ground.fill else np.float32(np.nan)
    for step in steps:
        moved, filled = step.move_values(values)
        origins = step.origins(valid)
        flag = fetch(status, origins, NO_FORECAST)
        if step.forward is not None:  # a pixel that only a share of others reaches
            flag = np.where(filled, np.uint8(GAP_FILLED), np.where(origins < 0, status, flag))
        if ground:
            clear = step.move_classes(ground.sky, valid, origins, _CLOUDY) != _CLOUDY
            moved = np.where(clear, background, moved)
            if ground.fill:
                flag[clear & (ground.sky == _CLOUDY)] = GAP_FILLED
        moved[space] = np.nan
        flag *= np.isfinite(moved)
        yield moved, flag


def _background(values: Array, ground: Ground) -> Array:
    """Return the ground: as it is where it shows, elsewhere from the nearest of its kind."""
    land = (ground.surface & LAND) > 0
    background = np.where(ground.sky == _CLOUDY, np.float32(np.nan), values)
    for kind in (land, ~land):
        donors, hidden = (
            kind & (ground.sky == _CLEAR) & np.isfinite(values),
            kind & np.isnan(background),
        )
        if hidden.any():
            # With none of a kind in sight, its ground is unknown; the pixel keeps what it showed.
            background[hidden] = (_spread_out(values, donors) if donors.any() else values)[hidden]
    return background


def _spread_out(values: Array, donors: Array) -> Array:
    """Give each pixel the mean of the donors within the smallest reach that has any."""
    levels = [(plain(np.where(donors, values, 0)), plain(donors))]
    while levels[-1][1].min() == 0:
        levels.append((halve(levels[-1][0]), halve(levels[-1][1])))
    found = levels[-1][0] / levels[-1][1]
    for total, weight in levels[-2::-1]:
        trust = np.float32(0.02)  # in the wider mean, against a level's own donors
        found = (total + trust * spread(found, 2, weight.shape)) / (weight + trust)
    return np.asarray(found)
