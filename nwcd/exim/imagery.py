"""Forecast imagery, with its cloud-free pixels masked or left in place (EXIM ATBD 3.1.2.3)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from nwcd.exim.raster import halve, plain, spread
from nwcd.exim.standing import move_layers
from nwcd.exim.step import GAP_FILLED, NO_FORECAST, Step, fetch
from nwcd.model.arrays import Array
from nwcd.model.product import Product
from nwcd.model.scene import LAND

# The states of the sky, coded as in CMA's cma_cloudsnow.
CLEAR = 0
CLOUDY = 1  # or unknown
SNOW = 3
_WIDER_MEAN_WEIGHT = np.float32(0.02)  # against that of a level's own donors


@dataclass(frozen=True)
class Ground:
    """What is known of the clear sky, on the image's grid."""

    sky: Array  # uint8: CLEAR, CLOUDY or SNOW
    surface: Array
    fill: bool


def sky_of(cloud_mask: Product) -> Array:
    """Return the state of the sky in each pixel of a CMA product."""
    clear = cloud_mask.variables["cma"].counts == CLEAR
    sky = np.where(clear, np.uint8(CLEAR), np.uint8(CLOUDY))
    if cloudsnow := cloud_mask.variables.get("cma_cloudsnow"):
        sky[clear & (cloudsnow.counts == SNOW)] = SNOW
    return sky


def forecast_image(
    values: Array,
    steps: Iterable[Step],
    status: Array,
    ground: Ground | None,
    space: Array,
    grown: Iterable[Array] | None = None,
    standing: Array | None = None,
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the values, the status flag and where the sky is clear, at each lead.

    ``grown`` gives, for each step, what it moves in place of ``values``. Their ``standing``
    layer is not moved, and is taken out of them in place.
    """
    valid = np.isfinite(values)
    background: Array | np.float32 = np.float32(np.nan)
    if ground and ground.fill:
        background = ground_image(values, ground.sky, (ground.surface & LAND) > 0)

    def at_lead(step: Step, source: Array) -> tuple[Array, Array, Array]:
        moved, filled = move_layers(step, source, standing, overwrite=source is not values)
        origins = step.origins(valid)
        flag = fetch(status, origins, NO_FORECAST)
        if step.forward is not None:
            # A pixel that only a share of others reaches has no single origin.
            np.copyto(flag, status, where=origins < 0)
            flag[filled] = GAP_FILLED
        clear = np.zeros_like(valid)
        if ground:
            clear = step.move_classes(ground.sky, valid, origins, CLOUDY) != CLOUDY
            np.copyto(moved, background, where=clear)
            if ground.fill:
                flag[clear & (ground.sky == CLOUDY)] = GAP_FILLED
        moved[space] = np.nan
        flag[~np.isfinite(moved)] = NO_FORECAST
        return moved, flag, clear & ~space

    # Unlike a loop, this holds nothing of one lead while the next is made.
    yield from map(at_lead, steps, grown or repeat(values))


def ground_image(values: Array, sky: Array, land: Array) -> Array:
    """Return the ground: as it is where it shows, elsewhere from the nearest of its kind."""
    background = np.where(sky == CLOUDY, np.float32(np.nan), values)
    for kind in (land, ~land):
        hidden = kind & np.isnan(background)
        if not hidden.any():
            continue
        donors = kind & (sky == CLEAR) & np.isfinite(values)
        # With none of a kind in sight, its ground is unknown; the pixel keeps what it showed.
        estimate = _spread_out(values, donors) if donors.any() else values
        background[hidden] = estimate[hidden]
    return background


def _spread_out(values: Array, donors: Array) -> Array:
    """Give each pixel the mean of the donors within the smallest reach that has any."""
    totals = [plain(np.where(donors, values, 0))]
    weights = [plain(donors)]
    while weights[-1].min() == 0:
        totals.append(halve(totals[-1]))
        weights.append(halve(weights[-1]))
    mean = totals.pop() / weights.pop()
    for total, weight in zip(reversed(totals), reversed(weights), strict=True):
        wider = spread(mean, 2, weight.shape)
        mean = (total + _WIDER_MEAN_WEIGHT * wider) / (weight + _WIDER_MEAN_WEIGHT)
    return np.asarray(mean)
