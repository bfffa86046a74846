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
from nwcd.io.nwp.steps import Step, steps_of
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import absent_headers, cover, sector_grid, spans
from nwcd.io.satellite.inspect import HDF5_MAGIC, format_of, inspect_satellite
from nwcd.io.satellite.parts import Part
from nwcd.io.satellite.xrit import Xrit
from nwcd.io.sounder.granule import read_granule
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.model.instruments import SATELLITES
from nwcd.model.nwp_quantities import HEIGHTS, HUMIDITIES, VERTICALS, Quantity, Vertical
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
    if not steps:
        yield (
            f"valid {iso(arrival.start)}; lacks temperature and wind on levels,"
            " and has no other field that nwcd uses"
        )


def _describe_step(step: Step) -> str:
    line = f"centre {step.centre}, run {iso(step.run)}, valid {iso(step.valid)}: "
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
