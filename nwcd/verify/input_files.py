"""Decodes input files, and says in an operator's words what each is and what it lacks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config, Region
from nwcd.config.input import InputSettings
from nwcd.config.load import make_config
from nwcd.config.sounder import SounderSettings
from nwcd.io.guards import reading
from nwcd.io.netcdf.product_reader import describe_product
from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.io.nwp import messages as grib
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.steps import HEIGHTS, HUMIDITIES, VERTICALS, Step, steps_of
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import absent_headers, cover, sector_grid, spans
from nwcd.io.satellite.inspect import HDF5_MAGIC, format_of, inspect_satellite
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.xrit import Xrit
from nwcd.io.sounder.granule import read_granule
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.store.layout import iso

_STEPS_SHOWN = 12
_FEWEST_LEVELS = 4


def identify(path: Path, config: Config | None) -> Arrival | list[str]:
    """Describe a file, or return the arrival of a satellite file. Raises InputError."""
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
    if path.name.startswith("S_NWC_HRW_"):
        winds = read_winds(path)
        return [f"{len(winds.winds)} winds from {winds.satellite}, slot {iso(winds.slot)}"]
    try:
        return describe_product(path)
    except InputError as error:
        if path.name.startswith("S_NWC_") or "holds no (ny, nx) image" not in error.reason:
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
    first, sector, rejected = scan[0], sector_grid(scan), list[InputError]()
    satellite = SATELLITES[first.satellite]
    lines = [
        f"{satellite.platform} ({satellite.id}) {satellite.instrument}, {first.format},"
        f" {first.sector}, scan of {iso(first.start)}"
    ]
    lacks = [f"the {role}" for role in absent_headers(scan)]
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
        lacks += filter(None, [found.lack(channel.name)])
        assert sector
        if "the prologue" in lacks:
            rejected += _undecodable(found.files)
            lines.append(f"{channel.name}: cannot be calibrated without the prologue")
            continue
        low, high, valid = np.inf, -np.inf, 0
        for file in found.files:  # one at a time, as a whole disk may not fit in memory
            top, bottom = Part.of(file).rows
            for row in range(int(top), int(np.ceil(bottom)), 1400):
                band = sector.window(row, 0, min(1400, int(np.ceil(bottom)) - row), sector.columns)
                assembly = assemble([file], scan, channel, band, InputSettings())
                rejected += assembly.rejected
                if (
                    assembly.image
                    and (values := assembly.image.values[np.isfinite(assembly.image.values)]).size
                ):
                    low, high, valid = (
                        min(low, values.min()),
                        max(high, values.max()),
                        valid + values.size,
                    )
        numbers = [Part.of(file).segment for file in found.files]
        where = (
            f" segment{'s' * (len(numbers) > 1)} {spans(numbers)}"
            * (Part.of(found.files[0]).planned != (1, 1))
            if numbers
            else ""
        )
        values_text = (
            f"{low:.2f} to {high:.2f} {'%' if channel.solar else 'K'} at {valid} pixels"
            if valid
            else "no valid pixel"
        )
        lines.append(f"{channel.name} ({channel.band}){where}: {values_text}")
    wanted = (
        config
        if config and config.satellite == satellite.id
        else make_config({"satellite": satellite.id})
    )
    if absent := [
        name for name in wanted.channels if name not in [channel.name for channel in present]
    ]:
        lacks.append(
            f"{'configured' if wanted is config else 'usual'} channels {', '.join(absent)}"
        )
    return [*lines, *(f"lacks {lack}" for lack in lacks)], list(
        {error.file: error for error in rejected}.values()
    )


def _undecodable(files: Sequence[Arrival]) -> Iterator[InputError]:
    for file in files:
        try:
            with reading(file.path):
                Xrit.open(file.path).counts()
        except InputError as error:
            yield error


def _describe_grib(path: Path) -> Iterator[str]:
    arrival, kinds, count = inspect_nwp(path), set(), 0
    with reading(path, grib.MAX_FILE_BYTES):
        for _, field in grib.fields(path):
            field.values()
            kinds.add(
                f"GRIB {field.whole('edition')}, {field.text('gridType')},"
                f" {field.text('packingType')}"
            )
            count += 1
    yield f"{count} field{'s' * (count > 1)}: {'; '.join(sorted(kinds))}"
    steps = steps_of([arrival])
    for step in steps[:_STEPS_SHOWN]:
        vertical = step.vertical(_FEWEST_LEVELS)
        usable = (
            f"usable, on {step.count(vertical, winds=True)} {vertical} levels"
            if vertical
            else "not usable by itself"
        )
        lacks = ", ".join(_lacks(step))
        yield (
            f"centre {step.centre}, run {iso(step.run)}, valid {iso(step.valid)}: {usable}"
            + f"; lacks {lacks}" * bool(lacks)
        )
    if len(steps) > _STEPS_SHOWN:
        yield f"and {len(steps) - _STEPS_SHOWN} more steps, up to {iso(arrival.end)}"
    if not steps:
        yield (
            f"valid {iso(arrival.start)}; lacks temperature and wind on levels,"
            " and has no other field that nwcd uses"
        )


def _lacks(step: Step) -> Iterator[str]:
    groups = {
        "temperature": ("temperature",),
        "u wind": ("u",),
        "v wind": ("v",),
        "humidity": HUMIDITIES,
    }
    for name, quantities in groups.items():
        if (
            count := max(len(step.levels_of(vertical, *quantities)) for vertical in VERTICALS)
        ) < _FEWEST_LEVELS:
            yield f"{name} on {_FEWEST_LEVELS} or more levels" + f" (it has {count})" * bool(count)
    if step.levels_of("pressure", "temperature") and not step.levels_of("pressure", *HEIGHTS):
        yield "geopotential"
    surface = {
        "surface pressure": step.has_surface_pressure,
        "orography": step.has_orography,
        "skin temperature": step.levels_of("surface", "skin"),
    }
    yield from (name for name, there in surface.items() if not there)
