"""Decodes input files, and says in an operator's words what each is and what it lacks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config, Region
from nwcd.config.input import InputSettings
from nwcd.config.load import make_config
from nwcd.config.sounder import SounderSettings
from nwcd.geo.grid import Grid
from nwcd.io.guards import reading
from nwcd.io.netcdf.forecast_reader import open_forecast
from nwcd.io.netcdf.product_header import NotAProductError
from nwcd.io.netcdf.product_reader import describe_product
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.io.nwp import messages as grib
from nwcd.io.nwp.contents import describe_contents, describe_orography
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.sources import Role
from nwcd.io.nwp.steps import Step, steps_of
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import absent_headers, cover, sector_grid, spans
from nwcd.io.satellite.inspect import HDF5_MAGIC, format_of, inspect_satellite
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.xrit import Xrit
from nwcd.io.sondes.inspect import describe_references
from nwcd.io.sounder.granule import read_granule
from nwcd.io.spectra.describe import describe_spectra
from nwcd.io.strangers import WIND_FILES, inspecting, is_of_references
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.nwp_quantities import HEIGHTS, HUMIDITIES, VERTICALS, Quantity, Vertical
from nwcd.model.traits import FileRole
from nwcd.store.layout import iso

_STEPS_SHOWN = 12
_FEWEST_LEVELS = 4
_ROWS_AT_ONCE = 1400  # a whole disk may not fit in memory
_ENSEMBLE_FILES = "S_NWC_EXIM-ENS-*"
_PRODUCT_FILES = "S_NWC_*"


def identify(path: Path, config: Config | None, root: Path = Path()) -> Arrival | list[str]:
    """Describe a file, or return the arrival of a satellite file. Raises InputError."""
    with inspecting(path, None, config, grib.MAX_FILE_BYTES) as plain:
        found = _identify(plain, config, root)
    return replace(found, path=path) if isinstance(found, Arrival) else found


def _identify(path: Path, config: Config | None, root: Path) -> Arrival | list[str]:
    if is_of_references(path):
        return describe_references(path)
    eigenvectors = config and config.sounder.quick_irs.eigenvectors
    if lines := describe_spectra(path, root / eigenvectors if eigenvectors else None):
        return lines
    with reading(path, grib.MAX_FILE_BYTES):
        with path.open("rb") as file:
            start = file.read(4)
        form = None if start == b"GRIB" else format_of(path)
        netcdf = start == HDF5_MAGIC or start.startswith(b"CDF")
        if not (form or netcdf or grib.is_grib(path)):
            raise ValueError(
                "it is no satellite level 1, GRIB, NWC/GEO or sounder file that nwcd reads"
            )
    if form:
        return inspect_satellite(path)
    if not netcdf:
        return list(_describe_grib(path))
    if path.match(WIND_FILES):
        winds = read_winds(path)
        return [f"{len(winds.winds)} winds from {winds.satellite}, slot {iso(winds.slot)}"]
    if path.match(_ENSEMBLE_FILES):
        with open_forecast(path) as ensemble:
            return [
                f"an EXIM ensemble of {ensemble.field} with {ensemble.members} members, slot"
                f" {iso(ensemble.slot)}: the chain takes analyses only"
            ]
    try:
        return describe_product(path)
    except NotAProductError:
        if path.match(_PRODUCT_FILES):
            raise
    granule = read_granule(path, (config.sounder if config else SounderSettings()).maps)
    valid = granule.swath.valid
    return [
        f"soundings that fit the map {granule.map_name}: {valid.sum()} of {valid.size} footprints"
        f" are usable"
    ]


def describe_scan(
    scan: Sequence[Arrival], config: Config | None
) -> tuple[list[str], list[InputError]]:
    """Decode one scan's files. Return its description, and the files that cannot be decoded."""
    first = scan[0]
    sector = sector_grid(scan)
    rejected: list[InputError] = []
    satellite = SATELLITES[first.satellite]
    lines = [
        f"{satellite.platform} ({satellite.id}) {satellite.instrument}, {first.format},"
        f" {first.sector}, scan of {iso(first.start)}"
    ]
    headers_lacking = absent_headers(scan)
    lacks = [f"the {role}" for role in headers_lacking]
    if sector:
        lines.append(
            f"{sector.rows} x {sector.columns} pixels of {sector.dx_m:.0f} m, seen from longitude"
            f" {sector.longitude_deg:g}"
        )
    present = [
        channel
        for channel in satellite.channels
        if any(channel.name in file.contents for file in scan)
    ]
    for channel in present:
        found = cover(scan, channel.name, Region(id="all"))
        if lack := found.lack(channel.name):
            lacks.append(lack)
        assert sector
        if FileRole.PROLOGUE in headers_lacking:
            rejected += _undecodable(found.files)
            lines.append(f"{channel.name}: cannot be calibrated without the prologue")
            continue
        values = _describe_values(found.files, scan, channel, sector, rejected)
        lines.append(f"{channel.name} ({channel.band}){_segments(found.files)}: {values}")
    if config and config.satellite == satellite.id:
        wanted = config.channels
        which = "configured"
    else:
        wanted = make_config({"satellite": satellite.id}).channels
        which = "usual"
    received = {channel.name for channel in present}
    if absent := [name for name in wanted if name not in received]:
        lacks.append(f"{which} channels {', '.join(absent)}")
    lines += [f"lacks {lack}" for lack in lacks]
    error_by_file = {error.file: error for error in rejected}
    return lines, list(error_by_file.values())


def _describe_values(
    files: Sequence[Arrival],
    scan: Sequence[Arrival],
    channel: Channel,
    sector: Grid,
    rejected: list[InputError],
) -> str:
    """Decode a channel's files. Those that cannot be decoded are added to ``rejected``."""
    low = np.inf
    high = -np.inf
    valid = 0
    for file in files:
        top, bottom = Part.of(file).rows
        end = int(np.ceil(bottom))
        for row in range(int(top), end, _ROWS_AT_ONCE):
            band = sector.window(row, 0, min(_ROWS_AT_ONCE, end - row), sector.columns)
            assembly = assemble([file], scan, channel, band, InputSettings())
            rejected += assembly.rejected
            if assembly.image is None:
                continue
            values = assembly.image.values[np.isfinite(assembly.image.values)]
            low = min(low, values.min(initial=np.inf))
            high = max(high, values.max(initial=-np.inf))
            valid += values.size
    if not valid:
        return "no valid pixel"
    return f"{low:.2f} to {high:.2f} {'%' if channel.solar else 'K'} at {valid} pixels"


def _segments(files: Sequence[Arrival]) -> str:
    """Name the files' segments, if the format has more than one."""
    parts = [Part.of(file) for file in files]
    if not parts or parts[0].planned == (1, 1):
        return ""
    noun = "segments" if len(parts) > 1 else "segment"
    return f" {noun} {spans([part.segment for part in parts])}"


def _undecodable(files: Sequence[Arrival]) -> Iterator[InputError]:
    for file in files:
        try:
            with reading(file.path):
                Xrit.open(file.path).counts()
        except InputError as error:
            yield error


def _describe_grib(path: Path) -> Iterator[str]:
    arrival = inspect_nwp(path)
    encodings = []
    with reading(path, grib.MAX_FILE_BYTES):
        for _, field in grib.fields(path):
            field.values()
            edition = f"GRIB {field.whole('edition')}"
            encodings.append(f"{edition}, {field.text('gridType')}, {field.text('packingType')}")
    noun = "fields" if len(encodings) > 1 else "field"
    yield f"{len(encodings)} {noun}: {'; '.join(sorted(set(encodings)))}"
    steps = steps_of([arrival])
    for step in steps[:_STEPS_SHOWN]:
        yield _describe_step(step)
    if len(steps) > _STEPS_SHOWN:
        yield f"and {len(steps) - _STEPS_SHOWN} more steps, up to {iso(arrival.end)}"
    yield from (f"source {name}" for name in sorted({step.source.name for step in steps}))
    if any(step.has_orography for step in steps):
        yield from describe_orography(path)
    if not steps:
        yield describe_contents(path)
        yield (
            f"valid {iso(arrival.start)}; lacks temperature and wind on levels,"
            " and has no other field that nwcd uses"
        )


def _describe_step(step: Step) -> str:
    line = f"centre {step.centre}, run {iso(step.run)}, valid {iso(step.valid)}: "
    if step.source.member.role is Role.STATISTIC:
        return f"{line}not usable: a statistic of an ensemble, such as its spread"
    if vertical := step.vertical(_FEWEST_LEVELS):
        line += f"usable, on {step.count(vertical, winds=True)} {vertical} levels"
    else:
        line += "not usable by itself"
    if lacks := list(_lacks(step)):
        line += f"; lacks {', '.join(lacks)}"
    return line


def _lacks(step: Step) -> Iterator[str]:
    groups = {
        "temperature": (Quantity.TEMPERATURE,),
        "u wind": (Quantity.U,),
        "v wind": (Quantity.V,),
        "humidity": HUMIDITIES,
    }
    for name, quantities in groups.items():
        count = max(len(step.levels_of(vertical, *quantities)) for vertical in VERTICALS)
        if count < _FEWEST_LEVELS:
            lack = f"{name} on {_FEWEST_LEVELS} or more levels"
            yield f"{lack} (it has {count})" if count else lack
    on_pressure_levels = step.levels_of(Vertical.PRESSURE, Quantity.TEMPERATURE)
    if on_pressure_levels and not step.levels_of(Vertical.PRESSURE, *HEIGHTS):
        yield "geopotential"
    if not step.has_surface_pressure:
        yield "surface pressure"
    if not step.has_orography:
        yield "orography"
    if not step.levels_of(Vertical.SURFACE, Quantity.SKIN_TEMPERATURE):
        yield "skin temperature"
