"""Turns the library's arguments into plain arrays, and gives a DataArray back for a DataArray."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwcd.exim.raster import plain
from nwcd.model.arrays import Array

COMPONENTS = {"component": ["down", "right"]}
_USUAL_VOID = 255
_INT8_VOID = -1  # the same byte as 255


def as_floats(values: ArrayLike) -> Array:
    """Return float32 values, with NaN for those that are masked or not finite."""
    masked = np.ma.masked_invalid(np.ma.asarray(values, np.float32))
    return plain(np.ma.filled(masked, np.nan))


def as_image(image: ArrayLike) -> Array:
    values = as_floats(image)
    if values.ndim != 2:
        raise ValueError(f"an image must be 2-D, not {values.shape}")
    return values


def as_motion(motion: ArrayLike) -> Array:
    """Return a motion that is at rest where it was missing."""
    return plain(np.nan_to_num(np.ma.filled(np.ma.asarray(motion), 0)))


def as_mask(mask: ArrayLike, shape: tuple[int, ...], *, missing: bool) -> Array:
    """Return booleans of an image's shape, with ``missing`` where masked or NaN."""
    values = as_floats(mask)
    if values.ndim and values.shape != shape:
        raise ValueError(f"an image of shape {shape} does not go with a mask of {values.shape}")
    return np.broadcast_to(np.where(np.isnan(values), missing, values != 0), shape)


def as_classes(image: Array, void: int | None) -> tuple[Array, int]:
    """Return a copy of an integer or boolean image, void where masked, and the void class."""
    dtype = np.dtype(np.uint8) if image.dtype == bool else image.dtype
    limits = np.iinfo(dtype)
    if void is None:
        void = _USUAL_VOID if limits.max >= _USUAL_VOID else _INT8_VOID
    if not limits.min <= void <= limits.max:
        raise ValueError(f"void must be from {limits.min} to {limits.max} for {dtype}, not {void}")
    return np.ma.filled(image.astype(dtype), void), void


def is_data_array(value: object) -> bool:
    xarray = sys.modules.get("xarray")  # whoever has made a DataArray has imported it
    return xarray is not None and isinstance(value, xarray.DataArray)


def labelled_like(
    given: Any,
    result: Array,
    leading: Mapping[str, Sequence[Any]] | None = None,
    *,
    same_quantity: bool = True,
) -> Any:
    """Return ``result`` as a DataArray if ``given`` is one, or else as it is.

    It has the ``leading`` dimensions, and then the last two of ``given`` with their coordinates.
    """
    if not is_data_array(given):
        return result
    import xarray

    leading = leading or {}
    image_dimensions = given.dims[-2:]
    coordinates = {
        name: coordinate.variable
        for name, coordinate in given.coords.items()
        if set(coordinate.dims) <= set(image_dimensions)
    }
    coordinates |= {name: list(labels) for name, labels in leading.items()}
    labelled = xarray.DataArray(result, coordinates, (*leading, *image_dimensions))
    if same_quantity:
        labelled.name = given.name
        labelled.attrs = dict(given.attrs)
    return labelled
