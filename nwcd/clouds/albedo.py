"""The albedo of the surface under clouds, learnt from the clear pixels around them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nwcd.clouds._kernels import bilinear
from nwcd.model.arrays import Array
from nwcd.model.channels import Role


class _Albedos(NamedTuple):
    sea: float
    land: float
    snow: float


# Round figures for open sea, mixed vegetation and soil, and aged snow in open country.
_USUAL: dict[Role, _Albedos] = {
    "vis06": _Albedos(sea=0.05, land=0.10, snow=0.70),
    "vis08": _Albedos(sea=0.04, land=0.25, snow=0.68),
    "nir16": _Albedos(sea=0.04, land=0.20, snow=0.10),
    "nir22": _Albedos(sea=0.04, land=0.12, snow=0.07),
}
SAMPLE_STEP = 4  # pixels between samples
_REACH_SAMPLES = 5.0  # the standard deviation of the neighbourhood
_USUAL_WEIGHT = 0.02  # the usual albedo counts as much as this share of a neighbourhood seen clear
_BRIGHTEST_WATER = 0.1  # more is glint, which the diffuse light under a cloud does not make
_BRIGHTEST = 0.9


class SurfaceAlbedo:
    """One channel's albedo, smooth over land and over sea but not across the coast."""

    def __init__(self, role: Role, clear: Array, land: Array, snow: Array) -> None:
        """Take samples `SAMPLE_STEP` apart. `clear` is the surface's reflectance, or NaN."""
        self._usual = _USUAL[role]
        # A sample beside cloud may be shaded, or hold some.
        seen = ndimage.binary_erosion(np.isfinite(clear), border_value=1)
        clear = np.clip(clear, 0, np.where(land | snow, _BRIGHTEST, _BRIGHTEST_WATER))
        self._land = _spread(clear, seen & land, self._usual.land)
        self._sea = _spread(clear, seen & ~land, self._usual.sea)

    def at(self, rows: Array, columns: Array, land: Array, snow: Array) -> Array:
        """The albedo at some pixels, given in a row."""
        height, width = self._land.shape
        y = np.minimum(rows.astype(np.float32) / SAMPLE_STEP, height - 1)
        x = np.minimum(columns.astype(np.float32) / SAMPLE_STEP, width - 1)
        albedo = np.empty(rows.size, np.float32)
        for field, own in ((self._land, land), (self._sea, ~land)):
            values = np.empty(np.count_nonzero(own), np.float32)
            bilinear.sample(field, y[own], x[own], values)
            albedo[own] = values
        albedo[snow] = self._usual.snow
        return albedo


def _spread(clear: Array, seen: Array, usual: float) -> Array:
    """The mean of the samples seen nearby, which tends to the usual value where there are none."""
    departure = np.where(seen, clear - usual, 0).astype(np.float32)
    total = ndimage.gaussian_filter(departure, _REACH_SAMPLES, truncate=3)
    weight = ndimage.gaussian_filter(seen.astype(np.float32), _REACH_SAMPLES, truncate=3)
    # The last pixels lie beyond the last sample.
    return np.pad(usual + total / (weight + _USUAL_WEIGHT), (0, 1), "edge")
