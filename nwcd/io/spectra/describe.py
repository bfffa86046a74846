"""Says in an operator's words what a file of spectra or eigenvectors holds."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from nwcd.io.guards import reading
from nwcd.io.sounder.inspect import time_span
from nwcd.io.spectra.channels import WITHIN_PER_CM
from nwcd.io.spectra.dwell import Dwell
from nwcd.io.spectra.eigenvectors import read_bases, read_eigenvectors
from nwcd.io.spectra.iasi import read_iasi
from nwcd.io.spectra_signs import is_dwell, is_eigenvectors, starts_as_bufr
from nwcd.model.arrays import Array
from nwcd.model.spectra import Spectra, brightness_k
from nwcd.store.layout import iso

_WINDOW_PER_CM = 900.0  # the temperatures of the channel nearest to this are shown


def describe_spectra(plain: Path, eigenvectors: Path | None) -> list[str]:
    """Return nothing for a file of another kind. Raises InputError."""
    with reading(plain):
        if starts_as_bufr(plain):
            return list(_describe_iasi(plain))
        if is_dwell(plain):
            with h5py.File(plain, "r") as file:
                return list(_describe_dwell(Dwell(file), plain, eigenvectors))
        if is_eigenvectors(plain):
            return ["MTG-IRS eigenvectors"] + [
                f"{band}: {len(basis.operator)} components of {len(basis.mean)} channels"
                for band, basis in read_bases(plain).items()
            ]
    return []


def _describe_iasi(plain: Path) -> Iterator[str]:
    spectra = read_iasi(plain, None, WITHIN_PER_CM)
    yield f"IASI level 1C spectra as BUFR, from {spectra.platform}"
    yield _footprints(spectra, plain)
    flagged = spectra.flagged.any(axis=-1).sum()
    yield f"{_channels(spectra.wavenumber_per_cm)}; {flagged} footprints are flagged"
    yield from _window(spectra)
    if spectra.lacks:
        yield f"lacks {spectra.lacks}"


def _describe_dwell(dwell: Dwell, plain: Path, eigenvectors: Path | None) -> Iterator[str]:
    rows, columns = dwell.lat_deg.shape
    number = "" if dwell.number is None else f", number {dwell.number}"
    yield (
        f"an MTG-IRS dwell of principal components, from {dwell.platform}{number},"
        f" {rows} x {columns}"
    )
    yield _footprints(dwell, plain)
    for band in dwell.bands:
        local = "" if band.local_operator is None else f" and {len(band.local_operator)} local ones"
        yield (
            f"{band.name}: {band.components} components{local};"
            f" {_channels(band.wavenumber_per_cm)}; {band.flagged().sum()} footprints are flagged"
        )
    if eigenvectors is None:
        yield "no spectrum was rebuilt, as no eigenvector file is configured"
        return
    middles = [np.median(band.wavenumber_per_cm) for band in dwell.bands]
    wanted = np.array([_WINDOW_PER_CM, *middles])
    spectra = dwell.spectra(wanted, np.inf, read_eigenvectors(eigenvectors), plain)
    yield f"it fits the eigenvectors in {eigenvectors}"
    yield from _window(spectra)


def _footprints(found: Spectra | Dwell, plain: Path) -> str:
    start, end = time_span(plain, found.time_s)
    times = " to ".join(dict.fromkeys([iso(start), iso(end)]))
    located = np.isfinite(found.lat_deg)
    if not located.any():
        return f"no footprint on the Earth, {times}"
    lat = found.lat_deg[located]
    lon = found.lon_deg[located]
    return (
        f"{located.sum()} footprints, {times}, latitude {lat.min():.1f} to {lat.max():.1f},"
        f" longitude {lon.min():.1f} to {lon.max():.1f}"
    )


def _channels(per_cm: Array) -> str:
    if not len(per_cm):
        return "no channel has a value"
    return f"{len(per_cm)} channels, {per_cm.min():g} to {per_cm.max():g} cm-1"


def _window(spectra: Spectra) -> Iterator[str]:
    if not len(spectra.wavenumber_per_cm):
        return
    at = np.argmin(abs(spectra.wavenumber_per_cm - _WINDOW_PER_CM))
    values = brightness_k(spectra.wavenumber_per_cm[at], spectra.radiance[..., at])
    values = values[np.isfinite(values)]
    found = f"{values.min():.2f} to {values.max():.2f} K" if values.size else "no valid value"
    yield f"{spectra.wavenumber_per_cm[at]:g} cm-1: {found}"
