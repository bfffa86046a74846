"""Planck's law at one wavelength. Radiances are in mW m-2 sr-1 (cm-1)-1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array

C1 = 1.191042e-5
C2 = 1.4387769
_SUN_K = 5800.0
_SUN_SHARE = 2.163e-5  # the sun's solid angle over pi


def planck(wavelength_um: float, temperature_k: ArrayLike) -> Array:
    wavenumber = 1e4 / wavelength_um
    growth = np.exp(C2 * wavenumber / np.asarray(temperature_k))  # several times as fast as expm1
    return np.asarray(C1 * wavenumber**3 / (growth - 1))


def brightness_k(wavelength_um: float, radiance: ArrayLike) -> Array:
    wavenumber = 1e4 / wavelength_um
    return np.asarray(C2 * wavenumber / np.log1p(C1 * wavenumber**3 / np.asarray(radiance)))


def sunlight(wavelength_um: float) -> float:
    """Return the radiance of a white surface under an overhead sun, taken as a black body."""
    return _SUN_SHARE * float(planck(wavelength_um, _SUN_K))
