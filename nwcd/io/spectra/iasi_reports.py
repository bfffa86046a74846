"""Takes IASI's radiances and flags from the elements of a BUFR message.

It goes by the elements and not by their places, so WMO's sequences 3 40 001, 3 40 007 and 3 40 008
are all read, as are the lists of the same elements in which subsets of channels are sent.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nwcd.io.sondes.bufr_reports import Reports
from nwcd.model.arrays import Array

# Descriptors of BUFR's table B.
_INSTRUMENT = 2019
_CHANNEL = 5042
_SCALED_RADIANCE = 14046
_FIRST_CHANNEL = 25140
_LAST_CHANNEL = 25141
_SCALE = 25142
_QUALITY = 33060  # 0 is good

_IASI = 221  # among the instruments
_CHANNELS = 8461
_FIRST_PER_CM = 645.0
_STEP_PER_CM = 0.25
_BANDS = ((1, 1997), (1998, 5116), (5117, _CHANNELS))
_FROM_SI_EXPONENT = 5  # W m-2 sr-1 (m-1)-1 to mW m-2 sr-1 (cm-1)-1


def wavenumber_per_cm(channel: Array) -> Array:
    return _FIRST_PER_CM + _STEP_PER_CM * (channel - 1)


def is_of_iasi(reports: Reports) -> bool:
    instrument = reports.first(_INSTRUMENT)
    unnamed = np.isnan(instrument).all() and reports.has(_SCALED_RADIANCE)
    return bool(unnamed or (instrument == _IASI).any())


def radiances(reports: Reports) -> tuple[Array, Array]:
    """Return the numbers of the channels that have values, and those by (footprint, channel).

    They are in mW m-2 sr-1 (cm-1)-1. Raises ValueError if there are none, or no scale for them.
    """
    places = reports.places(_SCALED_RADIANCE)
    numbered = reports.places(_CHANNEL)
    if not (len(places) and len(numbered) and numbered[0] < places[0]):
        raise ValueError(
            "it holds no channel's radiance: IASI's principal component scores and level 2 are not"
            " read from BUFR"
        )
    numbers = reports.values[:, numbered[np.searchsorted(numbered, places) - 1]]
    scaled = reports.values[:, places]
    given = (numbers >= 1) & (numbers <= _CHANNELS) & np.isfinite(scaled)
    channels, columns = np.unique(numbers[given].astype(int), return_inverse=True)
    radiance = np.full((len(reports), len(channels)), np.nan)
    radiance[np.nonzero(given)[0], columns] = scaled[given]

    factor = np.full(radiance.shape, np.nan)
    for place, first, last in _ranges(reports, _SCALE):
        own = 10 ** (_FROM_SI_EXPONENT - reports.values[:, [place]])
        np.copyto(factor, own, where=(channels >= first) & (channels <= last))
    if factor.size and np.isnan(factor).all():
        raise ValueError("it gives no scale factor for its radiances")
    return channels, (radiance * factor).astype(np.float32)


def flags(reports: Reports, channels: Array) -> Array:
    """Return (footprint, channel): whether the flag of the spectrum, or of that band, is bad."""
    places = reports.places(_QUALITY)
    bad = reports.values[:, places] > 0
    if len(places) != len(_BANDS):
        return np.repeat(bad.any(axis=1, keepdims=True), len(channels), axis=1)
    stated = {place: (first, last) for place, first, last in _ranges(reports, _QUALITY)}
    flagged = np.zeros((len(reports), len(channels)), bool)
    for band, (place, (usual_first, usual_last)) in enumerate(zip(places, _BANDS, strict=True)):
        first, last = stated.get(place, (np.nan, np.nan))
        within = channels >= np.nan_to_num(first, nan=usual_first)
        within &= channels <= np.nan_to_num(last, nan=usual_last)
        flagged |= bad[:, [band]] & within
    return flagged


def _ranges(reports: Reports, descriptor: int) -> Iterator[tuple[int, Array, Array]]:
    """Yield each place where this element follows a range of channels, with the range's ends."""
    for place in reports.places(descriptor):
        if reports.descriptors[place - 2 : place].tolist() == [_FIRST_CHANNEL, _LAST_CHANNEL]:
            yield place, reports.values[:, [place - 2]], reports.values[:, [place - 1]]
