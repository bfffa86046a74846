"""Motion and extrapolation on plain arrays.

A motion is (2, rows, columns): each pixel's move down and to the right in one interval.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nwcd.exim.amv import steps_along
from nwcd.exim.dense import SPACING, dense_steps, find_flow
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.exim.raster import plain, spread
from nwcd.model.arrays import Array


def estimate_motion(images: Sequence[ArrayLike] | Array) -> Array:
    """Measure the motion in equally spaced images, oldest first, with NaN where missing.

    The last three are used, or two. The method is variational optical flow.
    """
    newest = [_image(image) for image in images[::-1][:3]]
    if len(newest) < 2 or len({image.shape for image in newest}) > 1:
        raise ValueError("give at least two images, all of one shape")
    flow, _ = find_flow(newest, (1, 2), Vectors.of(0), None)
    return spread(flow, SPACING, newest[0].shape)


def grid_motion(
    rows: ArrayLike,
    columns: ArrayLike,
    shifts: ArrayLike,
    shape: tuple[int, int],
    *,
    quality: ArrayLike = 1.0,
) -> Array:
    """Spread (vectors, 2) ``shifts``, which end at ``rows`` and ``columns``, over an image.

    Each pixel takes the five nearest by Shepard's weights, with distances divided by ``quality``,
    which runs from 0 to 1. Vectors with a NaN are left out.
    """
    down, right = np.reshape(shifts, (-1, 2)).T
    vectors = Vectors.of(
        len(down),
        row=np.ravel(rows),
        col=np.ravel(columns),
        down=down,
        right=right,
        quality=quality,
    )
    vectors = vectors.take(np.isfinite(sum(vectors.columns().values())))
    if not len(vectors):
        raise ValueError("give at least one vector")
    return grid_vectors(vectors, shape).motion


def extrapolate(
    image: ArrayLike,
    motion: ArrayLike,
    leads: Sequence[float],
    *,
    method: Literal["dense", "amv"] = "dense",
    void: int = 255,
) -> Array:
    """Return (leads, rows, columns) forecasts at ``leads``, which count in intervals.

    A float image is interpolated, and is NaN where there is no forecast. An integer image holds
    classes, which are only copied, and has ``void`` there. ``amv`` is the published method: pixels
    are sent forward and gaps filled. ``dense`` lets each pixel keep its velocity, and fetches
    the forecast from upstream.
    """
    given, flow = np.asanyarray(image), plain(np.nan_to_num(motion))
    if given.ndim != 2 or flow.shape != (2, *given.shape):
        raise ValueError(
            f"an image of shape {given.shape} does not go with a motion of {flow.shape}"
        )
    if method not in ("dense", "amv") or min(leads, default=-1) < 0:
        raise ValueError("the method must be dense or amv, with leads of 0 or more")
    rising, order = np.unique(np.asarray(leads, float), return_inverse=True)
    steps = (
        steps_along(flow, list(rising)) if method == "amv" else dense_steps(flow, 1, list(rising))
    )
    if given.dtype.kind == "f":
        return np.array([step.move_values(_image(given))[0] for step in steps])[order]
    classes = np.ma.filled(given.astype(np.uint8 if given.dtype == bool else given.dtype), void)
    valid = plain(classes != void, bool)
    return np.array(
        [step.move_classes(classes, valid, step.origins(valid), void) for step in steps]
    )[order]


def _image(image: ArrayLike) -> Array:
    values = np.ma.filled(np.ma.masked_invalid(np.asanyarray(image, np.float32)), np.nan)
    if values.ndim != 2:
        raise ValueError(f"an image must be 2-D, not {values.shape}")
    return plain(values)
