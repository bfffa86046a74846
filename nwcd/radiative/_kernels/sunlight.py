"""Sunlight scattered once by a cloud, and by the air above it. Angles are given as cosines."""

from __future__ import annotations

import numpy as np

from nwcd.runtime.jit import kernel

# The share of droplets' scattering that is diffracted so little that it still lights the rainbow.
# The table holds the rest of the reflectance, and must be made anew if this changes.
_FORWARD_SHARE = 0.4


@kernel
def scattering_cosine(sun: float, view: float, azimuth: float) -> float:
    """The scattering angle's cosine. The azimuth is 0 with the sun behind the satellite."""
    return -sun * view - np.sqrt((1 - sun * sun) * (1 - view * view)) * azimuth


@kernel
def single_scattering(thickness: float, sun: float, view: float) -> float:
    """Light scattered once, for a phase function of 1 (Nakajima and Tanaka 1988)."""
    kept = 1 - _FORWARD_SHARE
    slant = kept * thickness * (1 / sun + 1 / view)
    return (1 - np.exp(-slant)) / (4 * kept * (sun + view))
