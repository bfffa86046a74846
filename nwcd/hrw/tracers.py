"""The tracer search (HRW ATBD 2.2.2.3): persistent tracers, then two methods for new ones."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.hrw._kernels import tracers as kernels
from nwcd.hrw._kernels.codes import HIGH_TYPES
from nwcd.hrw._kernels.patterns import bright_shares
from nwcd.hrw._kernels.tracers import COL, ROW, TYPE
from nwcd.hrw.contrast import needed_contrast
from nwcd.hrw.frame import Frame, Inputs, tracer_shape
from nwcd.hrw.profile_heights import with_profile_heights
from nwcd.hrw.results import (
    PreparedImage,
    TracerSet,
    WindField,
)
from nwcd.hrw.state import Predecessors, ScaleState, Tracers, TrajectorySectors
from nwcd.model.arrays import Array
from nwcd.model.classes import by_class
from nwcd.model.winds import Scale
from nwcd.runtime.threads import in_blocks

_HIGH_CLOUD = np.isin(np.arange(256), HIGH_TYPES)
# The manual's test where no basic tracer is: the 97th centile must exceed this.
_LEAST_UNRELATED_BRIGHTNESS = 0.85 * kernels.MIN_BRIGHTNESS_THR
_ABOVE_97TH_CENTILE = 0.03
_COLUMN_BITS = 32
_BAND_ROWS = 128  # few enough to stay in the processor's cache


def find_tracers(
    image: PreparedImage, *, after: WindField | None = None, within: TracerSet | None = None
) -> TracerSet:
    """Find an image's tracers, by gradient and then by characteristics (HRW ATBD 2.2.2.3).

    ``after`` is the winds that ended in this image: their tracers persist, and their trajectories
    go on. With ``within``, the image's basic tracers, the detailed ones are found.
    """
    scale: Scale = "BS" if within is None else "DS"
    slot = image.inputs.scene.slot
    size = tracer_size(image, scale)
    state = ScaleState(Tracers.of(0), Predecessors.of(0), TrajectorySectors.of(0))
    if after is not None:
        require_same_image(image, after.image.frame, after.image.inputs.scene.slot, "earlier winds")
        if (after.product.scale, after.product.tracer_pixels) != (scale, size):
            raise ValueError("the earlier winds are of another scale or tracer size")
        state = after.state
    basic = None
    if within is not None:
        require_same_image(image, within.frame, within.slot, "basic tracers")
        if within.scale != "BS":
            raise ValueError("within takes basic tracers, not detailed ones")
        basic = within.state.tracers
    tracers = _search(image.frame, image.inputs, image.settings, state.tracers, basic)
    tracers = with_profile_heights(tracers, size, image.frame, image.inputs, image.settings)
    return TracerSet(slot, image.frame, scale, size, replace(state, tracers=tracers))


def tracer_size(image: PreparedImage, scale: Scale) -> int:
    size, _ = tracer_shape(image.frame, image.settings)
    return size // 2 if scale == "DS" else size


def require_same_image(image: PreparedImage, frame: Frame, slot: datetime, what: str) -> None:
    own_slot = image.inputs.scene.slot
    if (frame.channel, slot) != (image.frame.channel, own_slot):
        raise ValueError(
            f"the {what} are of {frame.channel.name} at {slot:%Y-%m-%d %H:%M},"
            f" not of {image.frame.channel.name} at {own_slot:%Y-%m-%d %H:%M}"
        )
    if not frame.grid.matches(image.frame.grid):
        raise ValueError(f"the {what} are on another grid")


def _search(
    frame: Frame, inputs: Inputs, settings: HrwSettings, persistent: Tracers, basic: Tracers | None
) -> Tracers:
    """Return the basic tracers or, given those, the detailed ones."""
    size, distance = tracer_shape(frame, settings)
    brightness = frame.brightness()
    cloud_type = inputs.clouds.cloud_type
    detailed = basic is not None
    if basic is None:
        starts = _lattice(frame, distance)
        sparsity = settings.HIGHERDENSITY_LOWTRACERS
    else:
        inside = kernels.detail_starts(brightness, _centres(basic, size), size)
        starts = np.vstack([inside, _unrelated_starts(frame, brightness, basic, size)])
        size = size // 2
        sparsity = settings.HIGHERDENSITY_LOWTRACERS_DET
    high = (
        by_class(_HIGH_CLOUD, cloud_type)
        if cloud_type is not None
        else np.zeros(inputs.scene.grid.shape, bool)
    )
    # Spacing high cloud more widely thins it for good; dropping new tracers would not.
    crowding = high, (distance, round(distance * sparsity**0.5))

    needed = needed_contrast(frame, cloud_type, settings)
    usable, sharp = _candidates(brightness, size, frame.channel.solar, needed, settings)
    gradient = kernels.gradients(
        brightness, usable & _working_area(frame, inputs, settings, detailed)
    )
    centres = _centres(persistent, size)
    persistent = persistent.take(_still_tracers(brightness, gradient, sharp, high, centres, size))
    kept = np.empty(len(persistent), bool)
    kernels.keep_persistent(gradient, *crowding, _centres(persistent, size), kept)
    tables = [persistent.take(kept)]
    found = kernels.by_gradient(gradient, sharp, *crowding, size, starts)
    tables.append(_new(found, starts, size))
    if detailed:
        starts = starts[found[:, ROW] < 0]
    else:
        starts = _holes(frame, _centres(Tracers.join(tables), size), max(2 * distance, size // 3))
    found = kernels.by_characteristics(brightness, gradient, *crowding, size, starts, _rings(size))
    return _thinned(Tracers.join([*tables, _new(found, starts, size)]), settings.MAX_TRACERS)


def _unrelated_starts(frame: Frame, brightness: Array, basic: Tracers, size: int) -> Array:
    """Return detailed starts where no basic tracer is, but the image is bright enough."""
    starts = _holes(frame, _centres(basic, size), size // 2)
    starts[:, TYPE] = kernels.ALONE
    bright = bright_shares(brightness, starts, size, _LEAST_UNRELATED_BRIGHTNESS)
    return np.asarray(starts[bright > _ABOVE_97TH_CENTILE])


def _still_tracers(
    brightness: Array, gradient: Array, sharp: Array, high: Array, centres: Array, size: int
) -> Array:
    """Say which persistent tracers pass the tests of either method where they have arrived."""
    inside = ((centres >= 0) & (centres < sharp.shape)).all(axis=1)
    passed = np.zeros(len(centres), bool)
    passed[inside] = sharp[centres[inside, ROW], centres[inside, COL]]
    no_exclusion = (0, 0)
    on_the_spot = np.zeros((1, 2), np.int32)
    found = kernels.by_characteristics(
        brightness, gradient, high, no_exclusion, size, centres[~passed], on_the_spot
    )
    passed[~passed] = found[:, ROW] >= 0
    return passed


def _candidates(
    brightness: Array, size: int, solar: bool, needed: Array | int, settings: HrwSettings
) -> tuple[Array, Array]:
    """Return where a tracer is complete with some contrast, and where it suits the gradient."""
    usable = np.empty(brightness.shape, bool)
    sharp = np.empty(brightness.shape, bool)
    needed = np.broadcast_to(np.asarray(needed, np.int16), brightness.shape)

    def fill(start: int, stop: int) -> None:
        first = max(start - size // 2, 0)
        band = brightness[first : stop + size // 2]
        least = kernels.extremes(band, size, -1)[start - first : stop - first]
        most = kernels.extremes(band, size, 1)[start - first : stop - first]
        cloud = (
            most > settings.BRIGHTNESS_THR_VIS if solar else least < settings.BRIGHTNESS_THR_OTHER
        )
        complete = least >= 0
        contrast = most - least
        sharp[start:stop] = cloud & complete & (contrast > needed[start:stop])
        usable[start:stop] = sharp[start:stop] | (complete & (contrast > kernels.SMALL_CONTRAST))

    in_blocks(fill, len(brightness), _BAND_ROWS)
    return usable, sharp


def _working_area(frame: Frame, inputs: Inputs, settings: HrwSettings, detailed: bool) -> Array:
    if detailed:
        south = settings.LAT_MIN_DET
        north = settings.LAT_MAX_DET
        west = settings.LON_MIN_DET
        east = settings.LON_MAX_DET
    else:
        south = settings.LAT_MIN
        north = settings.LAT_MAX
        west = settings.LON_MIN
        east = settings.LON_MAX
    geometry = inputs.scene.geometry
    inside: Array = (geometry.lat_deg >= south) & (geometry.lat_deg <= north)
    if east - west < 360:
        inside &= (geometry.lon_deg - west) % 360 <= (east - west) % 360
    return frame.spread(inside)


def _lattice(frame: Frame, spacing: int) -> Array:
    """Return starts as rows of row, column and tracer type."""
    rows, columns = (np.arange(spacing // 2, count, spacing) for count in frame.grid.shape)
    starts = np.zeros((len(rows), len(columns), 3), np.int32)
    starts[..., ROW] = rows[:, None]
    starts[..., COL] = columns
    return starts.reshape(-1, 3)


def _holes(frame: Frame, centres: Array, spacing: int) -> Array:
    """Return starts at the middle of the cells that hold no tracer."""
    taken = np.zeros([count // spacing + 1 for count in frame.grid.shape], bool)
    taken[centres[:, ROW] // spacing, centres[:, COL] // spacing] = True
    starts = _lattice(frame, spacing)
    return np.asarray(starts[~taken[starts[:, ROW] // spacing, starts[:, COL] // spacing]])


def _rings(size: int) -> Array:
    """Return the offsets, every 3 pixels within a box of half the tracer's size, nearest first."""
    steps = 3 * np.arange(-(size // 12), size // 12 + 1, dtype=np.int32)
    offsets = np.stack(np.meshgrid(steps, steps, indexing="ij"), -1).reshape(-1, 2)
    return np.asarray(offsets[np.argsort((offsets**2).sum(1), kind="stable")])


def _centres(tracers: Tracers, size: int) -> Array:
    return np.asarray(np.column_stack([tracers.top, tracers.left]) + size // 2, np.int32)


def _new(found: Array, starts: Array, size: int) -> Tracers:
    made = found[:, ROW] >= 0
    top, left = (found[made] - size // 2).T
    return Tracers.of(len(top), top=top, left=left, tracer_type=starts[made, TYPE])


def _thinned(tracers: Tracers, most: int) -> Tracers:
    order = np.argsort((tracers.top.astype(np.int64) << _COLUMN_BITS) + tracers.left, kind="stable")
    if len(order) > most:
        order = order[np.linspace(0, len(order) - 1, most).astype(int)]
    return tracers.take(order)
