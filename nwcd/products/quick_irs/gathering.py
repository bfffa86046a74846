"""Reads a window's spectra one file at a time, and keeps what the products need."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.io.spectra.eigenvectors import Eigenvectors, read_eigenvectors
from nwcd.io.spectra.read import read_spectra
from nwcd.model.arrays import Array
from nwcd.model.arrival import DWELL_FORMAT, Arrival
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.spectra import IASI, Spectra
from nwcd.products.contract import Request
from nwcd.sounder.spectra_mosaic import SpectraMosaic, quality_of


class Footprints(NamedTuple):
    lat_deg: Array
    lon_deg: Array
    time_s: Array
    quality: Array
    brightness_k: Array  # (footprint, channel)


@dataclass
class Gathered:
    """One instrument's spectra. Instruments differ in resolution, so they are never mixed."""

    mosaic: SpectraMosaic
    footprints: list[Footprints] = field(default_factory=list)
    platforms: set[str] = field(default_factory=set)
    # By the wavenumber asked for: the channel's own.
    channels: dict[float, float] = field(default_factory=dict)
    absent: set[float] = field(default_factory=set)  # from at least one file

    def describe(self, spectra: Spectra, wavenumbers: tuple[float, ...]) -> None:
        self.platforms.add(spectra.platform)
        for asked, own in zip(wavenumbers, spectra.wavenumber_per_cm.tolist(), strict=True):
            if np.isnan(own):
                self.absent.add(asked)
            else:
                self.channels[asked] = own


def gather(
    request: Request, grid: Grid, rejected: list[InputError], lacks: list[str]
) -> dict[str, Gathered]:
    """Return the spectra by instrument. What cannot be used is added to the two lists."""
    settings = request.config.sounder.quick_irs
    wavenumbers = settings.all_wavenumbers
    start_s = request.slot.timestamp()
    end_s = (request.slot + request.config.sounder.window).timestamp()
    files, eigenvectors = readable_spectra(request, lacks)
    gathered: dict[str, Gathered] = {}
    for file in sorted(files, key=lambda file: (file.start, file.path.name)):
        try:
            spectra = read_spectra(file.path, wavenumbers, eigenvectors)
        except InputError as error:
            rejected.append(error)
            continue
        if spectra.lacks:
            lacks.append(f"Quick-IRS lacks part of {file.path.name}: {spectra.lacks}")
        if spectra.instrument not in gathered:
            gathered[spectra.instrument] = Gathered(SpectraMosaic(grid, len(wavenumbers)))
        own = gathered[spectra.instrument]
        wanted = spectra.located & (spectra.time_s >= start_s) & (spectra.time_s < end_s)
        listed = settings.footprints and spectra.instrument == IASI and wanted.any()
        if listed:
            own.footprints.append(_footprints(spectra, wanted))
        if own.mosaic.add(spectra, wanted) or listed:
            own.describe(spectra, wavenumbers)
    return gathered


def readable_spectra(
    request: Request, lacks: list[str]
) -> tuple[list[Arrival], Eigenvectors | None]:
    """Return the files and the eigenvectors. If those are unusable, IASI goes on alone."""
    name = request.config.sounder.quick_irs.eigenvectors
    files = [file for file in request.files if file.kind == "spectra"]
    scans = [file for file in files if file.format != DWELL_FORMAT]
    if not name or len(scans) == len(files):
        return files, None
    try:
        return files, read_eigenvectors(request.layout.root / name)
    except ConfigError as error:
        if not scans:
            raise
        lacks.append(f"no dwell can be read: {error}")
        return scans, None


def _footprints(spectra: Spectra, wanted: Array) -> Footprints:
    return Footprints(
        spectra.lat_deg[wanted],
        spectra.lon_deg[wanted],
        spectra.time_s[wanted],
        quality_of(spectra)[wanted],
        spectra.brightness_k[wanted],
    )
