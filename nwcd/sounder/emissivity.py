"""The surface's emissivity at chosen wavelengths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array


@dataclass(frozen=True)
class Emissivity:
    wavelength_um: Array  # (places, hinge points), or (1, hinge points) for all; in any order
    values: Array  # (places, hinge points)

    def at(self, wavelength_um: float) -> Array:
        """Interpolate linearly between each place's known hinge points; NaN beyond them."""
        offset = np.where(np.isfinite(self.values), self.wavelength_um - wavelength_um, np.nan)
        shorter = np.where(offset <= 0, -offset, np.inf)
        longer = np.where(offset >= 0, offset, np.inf)
        places = np.arange(len(self.values))
        before = self.values[places, shorter.argmin(1)]
        after = self.values[places, longer.argmin(1)]
        span = shorter.min(1) + longer.min(1)
        with np.errstate(invalid="ignore"):
            share = np.where(span > 0, shorter.min(1) / span, 0)
        values = np.where(np.isfinite(span), before + share * (after - before), np.nan)
        return values.astype(np.float32)
