"""Takes satellite winds from BUFR: 3 10 077, 3 10 014 and its local kin, and NWC SAF's own.

In all of them the final wind comes first, and the vectors and heights that led to it follow.
"""

from __future__ import annotations

import numpy as np
from scipy.constants import micro, speed_of_light

from nwcd.io.sondes.bufr_reports import (
    DIRECTION,
    LATITUDE,
    LONGITUDE,
    PRESSURE,
    SPEED,
    Reports,
    U,
    V,
)
from nwcd.io.sondes.gathering import components
from nwcd.model.arrays import Array
from nwcd.model.sonde import ReferenceWinds

COMPUTATION_METHOD = 2023
_PERIOD = 4086  # s, from the wind's first image to its last
_EARLY_SCAN_S = 60.0  # a scan may start a little before its slot
_CENTRE = (1031, 1033)
_FREQUENCY = (2153, 2197)  # the second is ECMWF's
_CONFIDENCE = 33007
_OWN_APPLICATION = 1032  # each centre numbers its own
_STANDARD_APPLICATION = 1044
# The applications that give a quality index: with the forecast's test, and then without. Others
# give a recursive filter's flag or an expected error, under the same descriptor.
_INDICES = (6, 1, 5, 2, 4)  # code table 0 01 044, whose 1 and 2 are EUMETSAT's own too
_NESDIS = 160
_JMA = 34
_OWN_INDICES = {_NESDIS: (3, 1), _JMA: (101, 102, *_INDICES)}


def satellite_winds(reports: Reports, typical_time_s: float) -> ReferenceWinds:
    u, v = _vector(reports)
    frequency_hz = reports.first(*_FREQUENCY)
    return ReferenceWinds.of(
        len(reports),
        time_s=_time_s(reports, typical_time_s),
        lat_deg=reports.first(*LATITUDE),
        lon_deg=reports.first(*LONGITUDE),
        pressure_pa=reports.first(PRESSURE),
        u_ms=u,
        v_ms=v,
        quality=_quality(reports),
        wavelength_um=speed_of_light / np.where(frequency_hz > 0, frequency_hz, np.nan) / micro,
    )


def _time_s(reports: Reports, typical_time_s: float) -> Array:
    """Date a wind by its slot, as HRW's other formats do.

    3 10 077 gives the scan of the first image, and a period. The message's own time is taken for
    the slot if it lies within that period. Any other wind keeps the time that it is given.
    """
    first_s = reports.time_s()
    last_s = first_s + reports.first(_PERIOD)
    is_slot = (first_s < typical_time_s) & (typical_time_s <= last_s + _EARLY_SCAN_S)
    return np.where(is_slot, typical_time_s, first_s)


def _vector(reports: Reports) -> tuple[Array, Array]:
    """Prefer the components, which are stored more finely than the direction."""
    u, v = components(reports.first(DIRECTION), reports.first(SPEED))
    if reports.has(U) and reports.has(SPEED):
        beside_speed = abs(reports.places(U)[0] - reports.places(SPEED)[0]) <= len((U, V, SPEED))
        if not beside_speed:  # they are another vector's
            return u, v
    given = np.isfinite(reports.first(U) + reports.first(V))
    return np.where(given, reports.first(U), u), np.where(given, reports.first(V), v)


def _quality(reports: Reports) -> Array:
    confidences = reports.places(_CONFIDENCE)
    if not len(confidences):
        return np.full(len(reports), np.nan)
    if reports.has(_STANDARD_APPLICATION):
        return _index(reports, _STANDARD_APPLICATION, _INDICES)
    if (reports.descriptors[confidences - 1] == _OWN_APPLICATION).any():
        centre = reports.first(*_CENTRE)
        quality = _index(reports, _OWN_APPLICATION, _INDICES)
        for number, indices in _OWN_INDICES.items():
            quality = np.where(
                centre == number, _index(reports, _OWN_APPLICATION, indices), quality
            )
        return quality
    # NWC SAF's layout labels none, and has them in the order of preference.
    unlabelled = reports.values[:, confidences]
    return np.asarray(unlabelled[np.arange(len(reports)), np.isfinite(unlabelled).argmax(axis=1)])


def _index(reports: Reports, label: int, applications: tuple[int, ...]) -> Array:
    """Return the confidence that follows the first of these applications to give one."""
    quality = np.full(len(reports), np.nan)
    labels = reports.places(label)
    labels = labels[labels + 1 < len(reports.descriptors)]
    labels = labels[reports.descriptors[labels + 1] == _CONFIDENCE]
    for application in applications:
        for at in labels:
            wanted = np.isnan(quality) & (reports.values[:, at] == application)
            quality[wanted] = reports.values[wanted, at + 1]
    return quality
