"""One motion, by either method, for all the fields that share it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from nwcd.exim.amv import Layer, amv_steps
from nwcd.exim.dense import MOST_IMAGES, SPACING, dense_steps, find_flow
from nwcd.exim.gridding import Vectors
from nwcd.exim.raster import repeat, spread
from nwcd.exim.step import Step, status_of
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.datasets import Described, grid_dataset
from nwcd.model.forecast import LEAD_ATTRIBUTES, STATUS, STATUS_ATTRIBUTES
from nwcd.model.scene import Scene
from nwcd.model.winds import Winds

if TYPE_CHECKING:
    import xarray


class NoMotionError(ValueError):
    """Neither winds nor images give the motion."""


@dataclass(frozen=True)
class Past:
    """The earlier scan against which growth and decay are measured."""

    channel: str  # on which the motion was measured
    slot: datetime
    analysis_slot: datetime
    minutes: float  # from its scan to the analysis'
    step: Step  # which moves it on to the analysis
    scene: Scene | None = None  # is not stored with the motion


@dataclass(frozen=True)
class Motion:
    """How the pixels of ``grid`` move up to each of ``leads_minutes``; made by `find_motion`.

    Its other fields are internal, and may change.
    """

    grid: Grid
    leads_minutes: Sequence[int]
    steps: Sequence[Step]  # one for each lead
    status: Array  # the status flag of each pixel of the analysis
    flow: Array | None = None  # of `dense`, until it is stored: pixels an interval, on nodes
    past: Past | None = None
    delay_minutes: float = 0.0  # by which the analysis was scanned late

    def to_xarray(self) -> xarray.Dataset:
        """Return the displacements, in pixels down and to the right, on ``(lead, ny, nx)``.

        ``dense`` fetches each pixel of a forecast from its origin, and gives ``rows_to_origin``
        and ``columns_to_origin``. ``amv`` sends each pixel of the analysis to its destination,
        and gives ``rows_to_destination`` and ``columns_to_destination``.
        """
        variables: dict[str, Described] = {
            "lead": (("lead",), np.asarray(self.leads_minutes, np.int32), LEAD_ATTRIBUTES),
            STATUS: (("ny", "nx"), self.status, STATUS_ATTRIBUTES),
        }
        end = "origin" if self.steps[0].forward is None else "destination"
        shifts = np.stack([step.displacement(self.grid.shape) for step in self.steps], axis=1)
        for axis, shift in zip(("rows", "columns"), shifts, strict=True):
            about = {"long_name": f"{axis} from the pixel to its {end}", "units": "1"}
            variables[f"{axis}_to_{end}"] = (("lead", "ny", "nx"), shift, about)
        return grid_dataset(self.grid, variables)


def refine(motion: Motion, grid: Grid) -> Motion:
    """Return the motion on a grid that divides each of its pixels."""
    factor = grid.rows // motion.grid.rows
    if factor == 1:
        return motion
    nearest = (repeat(motion.status, factor) - np.float32(1)) * factor
    steps = [step.refined(factor) for step in motion.steps]
    return replace(motion, grid=grid, steps=steps, status=status_of(nearest))


@dataclass(frozen=True)
class Plan:
    """The winds, with their pixels on ``grid``, and the times that are wanted."""

    grid: Grid
    winds: Winds
    quality: Array  # 0 to 1
    interval_minutes: float
    leads_minutes: Sequence[int]
    slot: datetime | None = None  # of the analysis
    delays_minutes: Mapping[datetime, float] = field(default_factory=dict)  # of late scans, by slot

    @property
    def delay_minutes(self) -> float:
        """By how much the analysis was scanned late."""
        return self.delays_minutes.get(self.slot, 0) if self.slot else 0

    @property
    def leads(self) -> list[float]:
        """The intervals from the analysis' scan to a prompt scan in the slot of each lead."""
        delay = self.delay_minutes
        return [(minutes - delay) / self.interval_minutes for minutes in self.leads_minutes]

    def age(self, slot: datetime) -> float:
        """Return the intervals from a slot's scan to that of the analysis."""
        assert self.slot is not None
        later_by = self.delays_minutes.get(self.slot, 0) - self.delays_minutes.get(slot, 0)
        return ((self.slot - slot) / timedelta(minutes=1) + later_by) / self.interval_minutes

    @property
    def interval_s(self) -> float:
        return 60 * self.interval_minutes


def from_winds(plan: Plan, layers: Sequence[Layer] = (), tops_pa: Array | None = None) -> Motion:
    """Return the ``amv`` motion. ``tops_pa`` turns on the CTTH check."""
    found = amv_steps(
        plan.winds, plan.quality, plan.grid, plan.interval_s, plan.leads, layers, tops_pa
    )
    if found is None:
        raise NoMotionError("the amv method needs winds, and there are none in its layers")
    steps, nearest = found
    return Motion(plan.grid, plan.leads_minutes, steps, status_of(nearest))


def from_history(
    plan: Plan, by_slot: Mapping[datetime, Array], cloudy: Array | None = None
) -> Motion:
    """Return the ``dense`` motion from whichever images exist."""
    images = {plan.age(slot): image for slot, image in by_slot.items()}
    ages = sorted(age for age in images if age >= 0)[:MOST_IMAGES]
    if 0 in ages and len(ages) > 1:
        return from_images(plan, [images[age] for age in ages], ages[1:], cloudy)
    if len(plan.winds):
        blank = np.zeros(plan.grid.shape, np.float32)
        return from_images(plan, [blank], ())
    raise NoMotionError("the dense method needs winds, or the newest image and an earlier one")


def from_images(
    plan: Plan, images: Sequence[Array], lags: Sequence[float], cloudy: Array | None = None
) -> Motion:
    """``images`` are the analysis and up to two earlier ones, ``lags`` intervals before it."""
    winds = plan.winds
    share = plan.interval_s / (winds.end_time_s - winds.start_time_s)
    vectors = Vectors.of(
        len(winds),
        row=winds.end_row,
        col=winds.end_col,
        down=(winds.end_row - winds.row) * share,
        right=(winds.end_col - winds.col) * share,
        quality=plan.quality,
    )
    flow, nearest = find_flow(images, lags, vectors, cloudy)
    steps = list(dense_steps(flow, SPACING, plan.leads))
    status = status_of(spread(nearest, SPACING, plan.grid.shape))
    return Motion(plan.grid, plan.leads_minutes, steps, status, flow, None, plan.delay_minutes)
