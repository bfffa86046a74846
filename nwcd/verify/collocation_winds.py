"""Reads the winds that are to be validated, and finds those that were given before."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.io.packed import reading_unpacked
from nwcd.io.sondes import read_references
from nwcd.io.sondes.bufr_local import is_local
from nwcd.io.sondes.bufr_messages import find_messages, split_message
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.series import HDF5_SIGNATURE
from nwcd.model.sonde import ReferenceKind
from nwcd.verify.collocation import SatelliteWinds, is_complete, on_unit_sphere, satellite_winds

NETCDF = "HRW netCDF"
# BUFR whose heading lacks the slot dates a wind by the scan of its first image.
FORMATS_DIFFER_S = 1800.0
_NWC_BUFR = "NWC BUFR"
_START_BYTES = 1 << 24  # enough for any one BUFR message
# What BUFR's rounding may do to a wind.
_SAME_TIME_S = 1.0
_SAME_PLACE_RAD = np.radians(1e-4)
_SAME_PRESSURE_PA = 11.0
_SAME_VECTOR_MS = 0.15
_SAME_DIRECTION_RAD = np.radians(0.6)
_SAME_WAVELENGTH = 0.001  # relative
_VISIBLE_UNTIL_UM = 1.0
_VAPOUR_UM = (5.5, 7.6)


@dataclass(frozen=True)
class WindBatch:
    """The winds of one file."""

    winds: SatelliteWinds
    format: str
    problems: tuple[str, ...] = ()


def read_batch(path: Path) -> WindBatch:
    """Read HRW netCDF, or winds as BUFR. Raises InputError."""
    with reading_unpacked(path) as plain, plain.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith(HDF5_SIGNATURE):
        product = read_winds(path)
        winds = satellite_winds(product.winds, product.channels)
        return WindBatch(winds.take(is_complete(winds)), NETCDF)

    found = read_references(path)
    if found.kind is ReferenceKind.SONDE:
        raise InputError(path, "it holds sondes, not satellite winds: give it after --against")
    wavelengths_um, which = np.unique(found.winds.wavelength_um, return_inverse=True)
    names = np.array([channel_name(float(wavelength)) for wavelength in wavelengths_um])
    shared = SatelliteWinds.of(0).columns().keys() - {"channel"}
    columns = {name: getattr(found.winds, name) for name in shared}
    winds = SatelliteWinds.of(len(found.winds), channel=names[which], **columns)
    form = _NWC_BUFR if _is_nwc_bufr(start) else found.format
    return WindBatch(winds, form, tuple(found.problems))


def _is_nwc_bufr(start: bytes) -> bool:
    """Tell NWC SAF's own layout from the IWWG's, which may give the same wind another time."""
    for whole in filter(None, find_messages(start)):
        with suppress(ValueError):  # the reader has reported it
            return is_local(split_message(whole))
    return False


def channel_name(wavelength_um: float) -> str:
    """Return the name of the known channel at a wavelength, or one in the same manner."""
    if not (np.isfinite(wavelength_um) and wavelength_um > 0):
        return ""
    for satellite in SATELLITES.values():
        for channel in satellite.channels:
            if abs(channel.wavelength_um / wavelength_um - 1) < _SAME_WAVELENGTH:
                return channel.name
    tenths = round(10 * wavelength_um)
    if wavelength_um < _VISIBLE_UNTIL_UM:
        return f"VIS{tenths:02d}"
    if _VAPOUR_UM[0] < wavelength_um < _VAPOUR_UM[1]:
        return f"WV{tenths:03d}"
    return f"IR{tenths:03d}"


class RecentWinds:
    """Remembers the winds that a later file may repeat."""

    def __init__(self) -> None:
        self._batches: list[WindBatch] = []

    def admit(self, batch: WindBatch) -> SatelliteWinds:
        """Return the winds that were not given before, in this file or in another."""
        winds = _without_copies(batch.winds)
        for earlier in self._batches:
            apart_s = _SAME_TIME_S if earlier.format == batch.format else FORMATS_DIFFER_S
            winds = winds.take(~_are_among(winds, earlier.winds, apart_s))
        if len(winds):
            self._batches.append(WindBatch(winds, batch.format))
        return winds

    def forget(self, first_s: float) -> None:
        """Drop what no wind from the given time on can repeat."""
        oldest_s = first_s - FORMATS_DIFFER_S
        self._batches = [b for b in self._batches if b.winds.time_s.max() >= oldest_s]


def _without_copies(winds: SatelliteWinds) -> SatelliteWinds:
    """Drop runs of rows that the file has had before, as when a bulletin was appended twice.

    A lone copy stays: two tracers may give winds that are equal once rounded.
    """
    keys = (winds.lat_deg, winds.lon_deg, winds.time_s, winds.pressure_pa, winds.u_ms, winds.v_ms)
    order = np.lexsort((winds.channel, *keys))
    same = np.ones(len(winds), bool)
    for key in (winds.channel, *keys):
        same[1:] &= key[order[1:]] == key[order[:-1]]
    same[:1] = False
    is_copy = np.zeros(len(winds), bool)
    is_copy[order[same]] = True
    padded = np.pad(is_copy, 1)
    beside_copy = padded[:-2] | padded[2:]
    return winds.take(~(is_copy & beside_copy))


def _are_among(winds: SatelliteWinds, others: SatelliteWinds, apart_s: float) -> Array:
    found = np.zeros(len(winds), bool)
    if not len(winds):
        return found
    first_s = winds.time_s.min() - apart_s
    last_s = winds.time_s.max() + apart_s
    others = others.take((others.time_s >= first_s) & (others.time_s <= last_s))
    if not len(others):
        return found

    tree = KDTree(_scaled(winds, apart_s), balanced_tree=False)
    other_tree = KDTree(_scaled(others, apart_s), balanced_tree=False)
    close = tree.sparse_distance_matrix(other_tree, 1, p=np.inf, output_type="ndarray")
    own = winds.take(close["i"])
    other = others.take(close["j"])
    rounding_ms = _SAME_VECTOR_MS + _SAME_DIRECTION_RAD * np.hypot(own.u_ms, own.v_ms)
    same_vector = np.hypot(own.u_ms - other.u_ms, own.v_ms - other.v_ms) <= rounding_ms
    same_channel = (own.channel == other.channel) | (own.channel == "") | (other.channel == "")
    found[close["i"][same_vector & same_channel]] = True
    return found


def _scaled(winds: SatelliteWinds, apart_s: float) -> Array:
    """Return points whose coordinates differ by at most 1 between copies of a wind."""
    place = on_unit_sphere(winds) / _SAME_PLACE_RAD
    return np.column_stack([place, winds.pressure_pa / _SAME_PRESSURE_PA, winds.time_s / apart_s])
