"""One motion, by either method, for all the fields that share it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nwcd.exim.amv import Layer, amv_steps
from nwcd.exim.dense import SPACING, dense_steps, find_flow
from nwcd.exim.gridding import Vectors
from nwcd.exim.raster import spread
from nwcd.exim.step import Step, status_of
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.winds import Winds


@dataclass(frozen=True)
class Motion:
    steps: Sequence[Step]  # one for each lead
    status: Array  # the status flag of each pixel of the analysis

    def refined(self, factor: int) -> Motion:
        if factor == 1:
            return self
        nearest = (self.status.repeat(factor, 0).repeat(factor, 1) - np.float32(1)) * factor
        return Motion([step.refined(factor) for step in self.steps], status_of(nearest))


@dataclass(frozen=True)
class Plan:
    """The winds, with their pixels on ``grid``, and the times that are wanted."""

    grid: Grid
    winds: Winds
    quality: Array  # 0 to 1
    interval_minutes: float
    leads_minutes: Sequence[float]

    @property
    def leads(self) -> list[float]:
        return [minutes / self.interval_minutes for minutes in self.leads_minutes]


def from_winds(
    plan: Plan, layers: Sequence[Layer] = (), tops_pa: Array | None = None
) -> Motion | None:
    found = amv_steps(
        plan.winds, plan.quality, plan.grid, 60 * plan.interval_minutes, plan.leads, layers, tops_pa
    )
    return found and Motion(found[0], status_of(found[1]))


def from_images(
    plan: Plan, images: Sequence[Array], lags: Sequence[float], cloudy: Array | None = None
) -> Motion:
    """``images`` are the analysis and up to two earlier ones, ``lags`` intervals before it."""
    winds = plan.winds
    share = 60 * plan.interval_minutes / (winds.end_time_s - winds.start_time_s)
    down, right = (winds.end_row - winds.row) * share, (winds.end_col - winds.col) * share
    vectors = Vectors.of(
        len(winds),
        row=winds.end_row,
        col=winds.end_col,
        down=down,
        right=right,
        quality=plan.quality,
    )
    flow, nearest = find_flow(images, lags, vectors, cloudy)
    steps = list(dense_steps(flow, SPACING, plan.leads))
    return Motion(steps, status_of(spread(nearest, SPACING, plan.grid.shape)))
