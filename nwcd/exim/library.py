"""The steps of the extrapolation, on arrays.

A motion is (2, rows, columns): each pixel's move down and to the right in one interval.
Arrays may be masked arrays or DataArrays. What is masked is missing, and a DataArray in gives
one out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from nwcd.exim import gaps
from nwcd.exim.amv import steps_along, trajectories
from nwcd.exim.arguments import (
    COMPONENTS,
    as_classes,
    as_floats,
    as_image,
    as_mask,
    as_motion,
    is_data_array,
    labelled_like,
)
from nwcd.exim.dense import MOST_IMAGES, SPACING, dense_steps, find_flow
from nwcd.exim.gridding import Vectors, grid_vectors
from nwcd.exim.imagery import CLEAR, CLOUDY, SNOW, ground_image
from nwcd.exim.raster import plain, spread
from nwcd.exim.step import Step
from nwcd.model.arrays import Array

_METHODS: dict[str, Callable[[Array, Sequence[float]], Iterator[Step]]] = {
    "dense": lambda motion, leads: dense_steps(motion, 1, leads),
    "amv": steps_along,
}


def estimate_motion(images: Sequence[ArrayLike] | Array) -> Any:
    """Measure the motion in equally spaced images, oldest first, with NaN where missing.

    The last three are used, or two. The method is variational optical flow. The result is
    (2, rows, columns): the pixels moved down and to the right from one image to the next.
    """
    newest = [as_image(image) for image in images[::-1][:MOST_IMAGES]]
    if len(newest) < 2 or len({image.shape for image in newest}) > 1:
        raise ValueError("give at least two images, all of one shape")
    flow, _ = find_flow(newest, lags=(1, 2), winds=Vectors.of(0), cloudy=None)
    motion = spread(flow, SPACING, newest[0].shape)
    return labelled_like(images[-1], motion, COMPONENTS, same_quantity=False)


def grid_motion(
    rows: ArrayLike,
    columns: ArrayLike,
    shifts: ArrayLike,
    shape: tuple[int, int],
    *,
    quality: ArrayLike = 1.0,
) -> Any:
    """Spread (vectors, 2) ``shifts``, which end at ``rows`` and ``columns``, over an image.

    Each pixel takes the five nearest by Shepard's weights, with distances divided by ``quality``,
    which runs from 0 to 1 (EXIM ATBD 3.1.2.1). Vectors with a missing value are left out. The
    result is (2, rows, columns), in the unit of ``shifts``.
    """
    down, right = as_floats(shifts).reshape(-1, 2).T
    vectors = Vectors.of(
        len(down),
        row=as_floats(rows).ravel(),
        col=as_floats(columns).ravel(),
        down=down,
        right=right,
        quality=as_floats(quality),
    )
    complete = np.isfinite(list(vectors.columns().values())).all(axis=0)
    if not complete.any():
        raise ValueError("give at least one vector")
    motion = grid_vectors(vectors.take(np.asarray(complete)), shape).motion
    if is_data_array(shifts):
        import xarray

        return xarray.DataArray(motion, COMPONENTS, (*COMPONENTS, "ny", "nx"))
    return motion


def trace_trajectories(motion: ArrayLike, leads: Sequence[float]) -> Any:
    """Follow each pixel through a steady ``motion``, up to ``leads`` that count in intervals.

    Returns (leads, 2, rows, columns): the pixels moved down and to the right, smoothed over
    21 x 21 pixels, as the ``amv`` method uses them (EXIM ATBD 3.1.2).
    """
    flow = as_motion(motion)
    if flow.ndim != 3 or len(flow) != 2:
        raise ValueError(f"a motion must be (2, rows, columns), not {flow.shape}")
    rising, order = _rising(leads)
    shifts = np.array(list(trajectories(flow, rising)))[order]
    return labelled_like(motion, shifts, {"lead": leads, **COMPONENTS}, same_quantity=False)


def extrapolate(
    image: ArrayLike,
    motion: ArrayLike,
    leads: Sequence[float],
    *,
    method: Literal["dense", "amv"] = "dense",
    void: int | None = None,
) -> Any:
    """Return (leads, rows, columns) forecasts at ``leads``, which count in intervals.

    A float image is interpolated, and is NaN where there is no forecast. An integer image holds
    classes, which are only copied, and has ``void`` there: by default 255, or -1 for int8. A
    boolean image gives uint8 classes. Where ``motion`` is missing, the image stands still.

    ``amv`` is the published method (EXIM ATBD 3.1.2.2): pixels are sent forward and gaps filled.
    ``dense`` lets each pixel keep its velocity, and fetches the forecast from upstream.
    """
    given = np.asanyarray(image)
    flow = as_motion(motion)
    if given.ndim != 2 or flow.shape != (2, *given.shape):
        raise ValueError(
            f"an image of shape {given.shape} does not go with a motion of {flow.shape}"
        )
    if method not in _METHODS:
        raise ValueError(f"the method must be {' or '.join(_METHODS)}, not {method!r}")
    rising, order = _rising(leads)
    steps = _METHODS[method](flow, rising)
    if given.dtype.kind == "f":
        values = as_image(given)
        moved = [step.move_values(values)[0] for step in steps]
    else:
        classes, void = as_classes(given, void)
        valid = plain(classes != void, bool)
        moved = [step.move_classes(classes, valid, step.origins(valid), void) for step in steps]
    return labelled_like(image, np.array(moved)[order], {"lead": leads})


def fill_gaps(image: ArrayLike, *, void: int | None = None) -> Any:
    """Fill an image's missing pixels from the first known one in each of eight directions.

    A float image takes their mean, weighted by inverse squared distance. An integer image, whose
    gaps are ``void`` as in `extrapolate`, takes the commonest class (EXIM ATBD 3.1.2.2). A pixel
    that finds nothing within 200 pixels stays missing.
    """
    given = np.asanyarray(image)
    if given.ndim != 2:
        raise ValueError(f"an image must be 2-D, not {given.shape}")
    if given.dtype.kind == "f":
        values = as_image(given)
        known = np.isfinite(values)
        return labelled_like(image, gaps.fill_values(values, known, ~known))
    classes, void = as_classes(given, void)
    known = plain(classes != void, bool)
    return labelled_like(image, gaps.fill_classes(classes, known, ~known))


def estimate_ground(
    image: ArrayLike, cloudy: ArrayLike, *, land: ArrayLike = False, snow: ArrayLike = False
) -> Any:
    """Return an image, in its own unit, as it would be without its ``cloudy`` pixels.

    This is what a forecast shows where clouds move away (EXIM ATBD 3.1.2.3). Clear pixels stay as
    they are. A cloudy or missing one takes the mean of the nearest clear pixels of its own kind,
    ``land`` or sea, that are free of ``snow``. If there are none, it keeps its value.
    """
    values = as_image(image)
    sky = np.full(values.shape, CLEAR, np.uint8)
    sky[as_mask(snow, values.shape, missing=False)] = SNOW
    sky[as_mask(cloudy, values.shape, missing=True)] = CLOUDY
    ground = ground_image(values, sky, as_mask(land, values.shape, missing=False))
    return labelled_like(image, ground)


def _rising(leads: Sequence[float]) -> tuple[list[float], Array]:
    """Return the distinct leads in rising order, and where each given one is among them."""
    rising, order = np.unique(np.asarray(leads, float), return_inverse=True)
    if not rising.size or rising[0] < 0 or not np.isfinite(rising).all():
        raise ValueError("give leads of 0 or more")
    return list(rising), order
