"""Reads IASI level 1C from BUFR: whole spectra, or a subset of channels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nwcd.io.sondes.bufr_decoder import DecoderEndedError, decode
from nwcd.io.sondes.bufr_messages import find_messages, split_message
from nwcd.io.sondes.bufr_reports import LATITUDE, LONGITUDE, Reports, reports_of
from nwcd.io.spectra import iasi_reports
from nwcd.io.spectra.channels import ABSENT, nearest_channels
from nwcd.io.spectra.iasi_heads import head_of
from nwcd.io.spectra.iasi_layout import COLUMNS, lay_out
from nwcd.model.arrays import Array
from nwcd.model.spectra import IASI, Spectra

# Descriptors of BUFR's table B.
_SATELLITE = 1007
_SCAN = 5041
_VIEW = 5043
_ZENITH = 7024

_PLATFORMS = {3: "Metop-B", 4: "Metop-A", 5: "Metop-C"}  # WMO's common code table C-5
_MOST_CRASHES = 10  # each costs a new process, or seconds of waiting
_FOOTPRINT = np.dtype(
    [(name, float) for name in ("satellite", "time_s", "lat", "lon", "scan", "view", "zenith")]
)


@dataclass(frozen=True)
class _Block:
    """The footprints of one message, with only the channels that may be wanted."""

    footprints: Array  # of _FOOTPRINT
    wavenumber_per_cm: Array
    radiance: Array  # (footprint, channel)
    flagged: Array


def read_iasi(plain: Path, wanted_per_cm: Array | None, within_per_cm: float) -> Spectra:
    """Read the wanted channels, or with None all. Raises ValueError if no message is usable."""
    faults: list[str] = []
    blocks = list(_blocks(plain, wanted_per_cm, within_per_cm, faults))
    if not blocks:
        raise ValueError(faults[0] if faults else "it holds no IASI level 1C spectra")
    footprints = np.concatenate([block.footprints for block in blocks])
    kept = _usable(footprints)
    if not len(kept):
        raise ValueError("none of its footprints has a position and a time")
    wavenumbers = np.unique(np.concatenate([block.wavenumber_per_cm for block in blocks]))
    if wanted_per_cm is not None:
        chosen = nearest_channels(wavenumbers, wanted_per_cm, within_per_cm)
        wavenumbers = np.append(wavenumbers, np.nan)[chosen]  # ABSENT takes the last
    radiance, flagged = zip(*(_channels(block, wavenumbers) for block in blocks), strict=True)
    own = footprints[kept]
    lines, columns = lay_out(own["satellite"], own["time_s"], own["scan"], own["view"])

    def laid_out(values: Array, empty: float = np.nan) -> Array:
        swath = np.full((max(lines.max() + 1, 2), COLUMNS, *values.shape[1:]), empty, values.dtype)
        swath[lines, columns] = values[kept]
        return swath

    return Spectra(
        instrument=IASI,
        platform=" ".join(sorted({_PLATFORMS.get(n, "Metop") for n in own["satellite"].tolist()})),
        wavenumber_per_cm=wavenumbers,
        radiance=laid_out(np.concatenate(radiance)),
        flagged=laid_out(np.concatenate(flagged), False),
        lat_deg=laid_out(footprints["lat"]),
        lon_deg=laid_out(footprints["lon"]),
        time_s=laid_out(footprints["time_s"]),
        zenith_deg=laid_out(footprints["zenith"]),
        lacks=_summary(faults),
    )


def _blocks(
    plain: Path, wanted_per_cm: Array | None, within_per_cm: float, faults: list[str]
) -> Iterator[_Block]:
    """A bad message loses its own footprints alone, and is added to the faults."""
    crashes = 0
    for number, whole in enumerate(find_messages(plain.read_bytes()), start=1):
        try:
            if whole is None:
                raise ValueError("cut short or damaged: it does not end where it says")
            if crashes == _MOST_CRASHES:
                raise ValueError("left unread after so much damage")
            message = split_message(whole)
            decoded = decode(head_of(message) if _none(wanted_per_cm) else whole)
            for reports in reports_of(message, decoded):
                if iasi_reports.is_of_iasi(reports):
                    yield _block(reports, wanted_per_cm, within_per_cm)
        except ValueError as error:
            crashes += isinstance(error, DecoderEndedError)
            faults.append(f"message {number}: {error}")


def _none(wanted_per_cm: Array | None) -> bool:
    return wanted_per_cm is not None and not len(wanted_per_cm)


def _block(reports: Reports, wanted_per_cm: Array | None, within_per_cm: float) -> _Block:
    footprints = np.empty(len(reports), _FOOTPRINT)
    footprints["satellite"] = reports.first(_SATELLITE)
    footprints["time_s"] = reports.time_s()
    footprints["lat"] = reports.first(*LATITUDE)
    footprints["lon"] = (reports.first(*LONGITUDE) + 180) % 360 - 180
    footprints["scan"] = reports.first(_SCAN)
    footprints["view"] = reports.first(_VIEW)
    footprints["zenith"] = abs(reports.first(_ZENITH))
    if _none(wanted_per_cm):
        nothing = np.empty((len(reports), 0))
        return _Block(footprints, np.empty(0), nothing, nothing.astype(bool))
    channels, radiance = iasi_reports.radiances(reports)
    if wanted_per_cm is not None:
        held = iasi_reports.wavenumber_per_cm(channels)
        near = np.setdiff1d(nearest_channels(held, wanted_per_cm, within_per_cm), [ABSENT])
        channels = channels[near]
        radiance = radiance[:, near]
    flagged = iasi_reports.flags(reports, channels)
    radiance[flagged] = np.nan
    return _Block(footprints, iasi_reports.wavenumber_per_cm(channels), radiance, flagged)


def _usable(footprints: Array) -> Array:
    """Return the indices of those with a place and a time. A bulletin may have been sent twice."""
    located = (abs(footprints["lat"]) <= 90) & np.isfinite(footprints["lon"] + footprints["time_s"])
    identity = np.column_stack([footprints[key] for key in ("time_s", "lat", "lon", "view")])
    _, firsts = np.unique(np.nan_to_num(identity), axis=0, return_index=True)
    return np.sort(firsts[located[firsts]])


def _channels(block: _Block, wavenumber_per_cm: Array) -> tuple[Array, Array]:
    """Return the block's radiances and flags at exactly these wavenumbers."""
    at = nearest_channels(block.wavenumber_per_cm, wavenumber_per_cm, 0)
    held = at != ABSENT
    radiance = np.full((len(block.footprints), len(at)), np.nan, np.float32)
    radiance[:, held] = block.radiance[:, at[held]]
    flagged = np.zeros(radiance.shape, bool)
    flagged[:, held] = block.flagged[:, at[held]]
    return radiance, flagged


def _summary(faults: list[str]) -> str:
    if len(faults) > 1:
        return f"{len(faults)} messages are unusable; the first is {faults[0]}"
    return "".join(faults)
