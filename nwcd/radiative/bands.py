"""Planck's law for a whole channel. Radiances are in mW m-2 sr-1 (cm-1)-1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from nwcd.geo.radiance import C1, C2
from nwcd.model.arrays import Array
from nwcd.radiative import names, table_format


@dataclass(frozen=True)
class Band:
    """Turns a channel's temperatures in K into radiances in mW m-2 sr-1 (cm-1)-1, and back.

    The radiance is ``c1 / (exp(c2 / (a + b T)) - 1)``: Planck's law at one wavenumber, with the
    usual linear correction for the channel's width. Float32 stays float32.
    """

    wavenumber: float  # cm-1
    a: float  # K
    b: float

    @property
    def c1(self) -> float:
        """The first radiation constant times the wavenumber cubed."""
        return C1 * self.wavenumber**3

    @property
    def c2(self) -> float:
        """The second radiation constant times the wavenumber, in K."""
        return C2 * self.wavenumber

    @property
    def constants(self) -> tuple[float, float, float, float]:
        """``c1``, ``c2``, ``a`` and ``b``."""
        return self.c1, self.c2, self.a, self.b

    def radiance(self, temperature_k: ArrayLike) -> Array:
        """Return a black body's radiance."""
        effective_k = self.a + self.b * np.asanyarray(temperature_k)
        return np.asanyarray(self.c1 / (np.exp(self.c2 / effective_k) - 1))

    def temperature(self, radiance: ArrayLike) -> Array:
        """Return the brightness temperature; NaN unless the radiance is positive."""
        given = np.asanyarray(radiance)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            positive = given / (given > 0).astype(np.float32) * (given > 0)
            effective_k = self.c2 / np.log(1 + self.c1 / positive)
        return np.asanyarray((effective_k - self.a) / self.b)

    def slope(self, temperature_k: ArrayLike) -> Array:
        """Return the change of a black body's radiance for each K."""
        return radiance_and_slope(self, temperature_k)[1]


def radiance_and_slope(planck: Band, temperature_k: ArrayLike) -> tuple[Array, Array]:
    """Return `Band.radiance` and `Band.slope`, for little more than the cost of one."""
    effective_k = planck.a + planck.b * np.asanyarray(temperature_k)
    radiance = planck.radiance(temperature_k)
    growth = planck.b * planck.c2 / effective_k**2
    return radiance, np.asanyarray(radiance * (1 + radiance / planck.c1) * growth)


@cache
def band(satellite: str, channel: str) -> Band:
    """Return the `Band` of a thermal channel, such as ``band("GOES16", "IR112")``."""
    found = names.satellite(satellite)
    constants = table_format.of_satellite(found, "bands")[names.thermal_index(found, channel)]
    return Band(*(float(value) for value in constants))
