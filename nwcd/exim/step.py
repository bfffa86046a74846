"""The way from the analysis to one lead, which moves any field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.exim._kernels import raster
from nwcd.exim._kernels import scatter as kernels
from nwcd.exim.raster import by_rows, plain, spread, warp
from nwcd.model.arrays import Array

NO_FORECAST, FARTHEST, GAP_FILLED = 0, 254, 255  # in the status flag


@dataclass(frozen=True)
class Step:
    """With ``forward``, pixels are sent to their new places; without, each is fetched."""

    backward: Array  # (2, node rows, node columns): from each pixel to where it comes from
    spacing: float  # pixels between the nodes
    forward: Array | None = None  # (2, rows, columns)
    fills_gaps: bool = True

    def refined(self, factor: int) -> Step:
        """Return the step for a grid with ``factor`` times as many pixels each way."""
        forward = self.forward
        if forward is not None and factor > 1:
            forward = spread(
                forward, factor, (factor * forward.shape[1], factor * forward.shape[2]), factor
            )
        return Step(
            self.backward * np.float32(factor), self.spacing * factor, forward, self.fills_gaps
        )

    def origins(self, valid: Array) -> Array:
        """Return the flat index of the pixel that comes to each; -1 where no valid one does."""
        return (
            self._sources(valid)
            if self.forward is None
            else kernels.scatter_origins(self.forward, valid)
        )

    def gaps(self, valid: Array, reached: Array) -> Array:
        """Return where a value must be made up. Where air flows in from outside, none is."""
        if self.forward is None or not self.fills_gaps:
            return np.zeros_like(reached)
        return np.asarray(~reached & (self._sources(valid) >= 0))

    def move_values(self, values: Array) -> tuple[Array, Array]:
        """Return float32 values at the lead, NaN where void, and which of them fill gaps."""
        if self.forward is None:
            return warp(values, self.backward, self.spacing), np.zeros(values.shape, bool)
        moved = kernels.splat(values, self.forward)
        gaps = self.gaps(np.isfinite(values), reached := np.isfinite(moved))
        return by_rows(kernels.fill_values, moved, reached, gaps, moved), gaps

    def move_classes(self, classes: Array, valid: Array, origins: Array, fill: int) -> Array:
        moved = fetch(classes, origins, fill)
        if not (gaps := self.gaps(valid, origins >= 0)).any():
            return moved
        wide = plain(moved, np.int64)
        return by_rows(kernels.fill_classes, wide, origins >= 0, gaps, wide).astype(classes.dtype)

    def _sources(self, valid: Array) -> Array:
        out = np.empty(valid.shape, np.int32)
        return by_rows(raster.nearest_origin, self.backward, float(self.spacing), 1.0, valid, out)


def fetch(field: Array, origins: Array, fill: float) -> Array:
    """Copy each pixel from its origin."""
    return np.append(field, field.dtype.type(fill)).take(origins)


def status_of(nearest: Array) -> Array:
    """Return the status flag of pixels whose nearest wind is so far away."""
    return np.fmin(nearest + np.float32(1.5), FARTHEST).astype(np.uint8)
