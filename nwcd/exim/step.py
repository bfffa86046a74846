"""The way from the analysis to one lead, which moves any field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.exim._kernels import raster, scatter
from nwcd.exim.gaps import fill_classes, fill_values
from nwcd.exim.raster import by_rows, plain, spread, warp
from nwcd.model.arrays import Array

# Values of the status flag.
NO_FORECAST = 0
FARTHEST = 254
GAP_FILLED = 255

NO_ORIGIN = -1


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
            _, rows, columns = forward.shape
            forward = spread(forward, factor, (factor * rows, factor * columns), scale=factor)
        backward = self.backward * np.float32(factor)
        return Step(backward, self.spacing * factor, forward, self.fills_gaps)

    def displacement(self, shape: tuple[int, int]) -> Array:
        """Return each pixel's way to its destination if it is sent, or else to its origin."""
        if self.forward is not None:
            return self.forward
        return spread(self.backward, self.spacing, shape)

    def origins(self, valid: Array) -> Array:
        """Return the flat index of the valid pixel that comes to each, or NO_ORIGIN."""
        if self.forward is None:
            return self._upstream(valid)
        return scatter.scatter_origins(self.forward, valid)

    def gaps(self, valid: Array, reached: Array) -> Array:
        """Return where a value must be made up. Where air flows in from outside, none is."""
        if self.forward is None or not self.fills_gaps:
            return np.zeros_like(reached)
        return np.asarray(~reached & (self._upstream(valid) != NO_ORIGIN))

    def move_values(self, values: Array) -> tuple[Array, Array]:
        """Return float32 values at the lead, NaN where void, and which of them fill gaps."""
        if self.forward is None:
            return warp(values, self.backward, self.spacing), np.zeros(values.shape, bool)
        moved = scatter.splat(values, self.forward)
        reached = np.isfinite(moved)
        gaps = self.gaps(np.isfinite(values), reached)
        return fill_values(moved, reached, gaps), gaps

    def move_classes(self, classes: Array, valid: Array, origins: Array, fill: int) -> Array:
        """Return the classes at the lead, with ``fill`` where void."""
        moved = fetch(classes, origins, fill)
        reached = origins != NO_ORIGIN
        return fill_classes(moved, reached, self.gaps(valid, reached))

    def _upstream(self, valid: Array) -> Array:
        out = np.empty(valid.shape, np.int32)
        return by_rows(raster.nearest_origin, self.backward, float(self.spacing), 1.0, valid, out)


def fetch(field: Array, origins: Array, fill: float) -> Array:
    """Copy each pixel from its origin, or give it ``fill``."""
    bits = np.dtype(f"u{field.itemsize}")  # so that one kernel serves all types of a size
    source = plain(field, field.dtype).view(bits).reshape(-1)
    blank = np.array(field.dtype.type(fill), field.dtype).view(bits)[()]
    out = by_rows(raster.fetch, source, origins, blank, np.empty(origins.shape, bits))
    return out.view(field.dtype)


def status_of(nearest: Array) -> Array:
    """Return the status flag: the distance to the nearest wind in pixels, rounded, plus one."""
    return np.fmin(nearest + np.float32(1.5), FARTHEST).astype(np.uint8)
