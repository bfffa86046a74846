"""Reads the numbers of an HDF5 or netCDF-4 variable, with its packing and fill value."""

from __future__ import annotations

from typing import Any

import netCDF4
import numpy as np

from nwcd.io.guards import attribute
from nwcd.model.arrays import Array


def values_of(variable: Any, dtype: type = np.float64) -> Array:
    """Return the values unpacked, with NaN for those that are missing."""
    stored = np.asarray(variable[()])
    missing = stored == _fill_value(variable)
    values: Array = stored.astype(dtype, copy=False)
    if (scale := attribute(variable, "scale_factor", 1)) != 1:
        values *= scale
    if offset := attribute(variable, "add_offset", 0):
        values += offset
    values[missing] = np.nan
    return values


def _fill_value(variable: Any) -> Any:
    usual = netCDF4.default_fillvals.get(variable.dtype.str[1:], np.nan)
    return attribute(variable, "_FillValue", attribute(variable, "missing_value", usual))
