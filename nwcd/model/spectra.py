"""Infrared spectra of one file, at chosen wavenumbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array

IRS = "IRS"
IASI = "IASI"
# Planck's radiation constants, for wavenumbers in cm-1 and radiances in mW m-2 sr-1 (cm-1)-1.
_C1 = 1.191042972e-5
_C2_CM_K = 1.438776877


@dataclass(frozen=True, kw_only=True)
class Spectra:
    """Footprints are laid out as (line, column), neighbours on the ground next to each other.

    A dwell is 160 x 160. An IASI scan makes two lines of 60. A place in that layout for which the
    file has no footprint, as in a thinned product, has NaN for its position and radiances.
    """

    instrument: str  # IRS or IASI
    platform: str
    # (channel), one for each wavenumber asked for: the channel's own, or NaN if the file has none.
    wavenumber_per_cm: Array
    radiance: Array  # (line, column, channel) in mW m-2 sr-1 (cm-1)-1; NaN if missing or flagged
    flagged: Array  # (line, column, channel): the file's quality flags condemn the value
    lat_deg: Array  # (line, column), as are the rest
    lon_deg: Array
    time_s: Array  # since 1970
    zenith_deg: Array  # of the satellite
    lacks: str = ""  # which part of the file could not be read, in an operator's words

    @cached_property
    def brightness_k(self) -> Array:
        """Shaped as the radiance. NaN also where noise has made that zero or less."""
        return brightness_k(self.wavenumber_per_cm, self.radiance)

    @property
    def located(self) -> Array:
        """Which places in the layout have a footprint with a position and a time."""
        return np.asarray(np.isfinite(self.lat_deg + self.lon_deg + self.time_s))


def radiance_of(wavenumber_per_cm: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return a black body's radiance, in mW m-2 sr-1 (cm-1)-1."""
    wavenumber = np.asarray(wavenumber_per_cm, float)
    return np.asarray(_C1 * wavenumber**3 / np.expm1(_C2_CM_K * wavenumber / temperature_k))


def brightness_k(wavenumber_per_cm: ArrayLike, radiance: Array) -> Array:
    """Invert `radiance_of`, in single precision."""
    wavenumber = np.asarray(wavenumber_per_cm, np.float32)
    positive = np.where(radiance > 0, radiance, np.nan).astype(np.float32, copy=False)
    return np.asarray(_C2_CM_K * wavenumber / np.log1p(_C1 * wavenumber**3 / positive))
