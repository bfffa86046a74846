"""What the BUFR formats say alike."""

from __future__ import annotations

import numpy as np

from nwcd.io.bufr.local import MASTER_VERSION
from nwcd.io.bulletin import Bulletin
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel

_LIGHT_M_S = 299_792_458
_SATELLITE_WINDS = 5
# Code table 0 02 023.
_INFRARED_MOTION = 1
_VISIBLE_MOTION = 2
_VAPOUR_MOTION = 7  # cloudy or clear


def header_keys(bulletin: Bulletin, local_version: int) -> dict[str, int]:
    """Return section 1, in ecCodes' words."""
    settings = bulletin.config.hrw
    slot = bulletin.slot
    return {
        "masterTablesVersionNumber": MASTER_VERSION,
        "localTablesVersionNumber": local_version,
        "bufrHeaderCentre": settings.BUFR_SUPERCENTRE_OR,
        "bufrHeaderSubCentre": settings.BUFR_CENTRE_OR,
        "updateSequenceNumber": 0,
        "dataCategory": _SATELLITE_WINDS,
        "internationalDataSubCategory": 0,
        "dataSubCategory": 0,
        **{
            f"typical{unit.title()}": getattr(slot, unit)
            for unit in ("year", "month", "day", "hour", "minute", "second")
        },
        "observedData": 1,
    }


def frequency_hz(channel: Channel) -> float:
    return _LIGHT_M_S / (channel.wavelength_um * 1e-6)


def band_width_hz(channel: Channel) -> float:
    return frequency_hz(channel) * channel.width_um / channel.wavelength_um


def computation_method(channel: Channel) -> int:
    """Return code table 0 02 023's entry."""
    if channel.solar:
        return _VISIBLE_MOTION
    return _VAPOUR_MOTION if channel.vapour else _INFRARED_MOTION


def stored_integers(values: Array, scale: int, reference: int, bits: int) -> Array:
    """Return what an element stores: all ones where a value is missing or out of range."""
    stored = np.floor(values * 10.0**scale + 0.5) - reference
    return np.where((stored >= 0) & (stored < 2**bits), stored, 2**bits - 1)


def whole_degrees(direction: Array) -> Array:
    """North is 360 in BUFR, where 0 means calm."""
    return np.asarray((np.rint(direction) - 1) % 360 + 1)
