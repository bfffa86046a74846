"""Opens the files of one scan as a scene, by the steps that the daemon's jobs take."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from nwcd.config.aliases import channel_names
from nwcd.config.configuration import Region
from nwcd.config.input import InputSettings
from nwcd.config.section import check_channels
from nwcd.geo.geometry import make_geometry
from nwcd.geo.grid import Grid
from nwcd.io.satellite.assemble import Assembly, assemble
from nwcd.io.satellite.completeness import (
    Cover,
    cover,
    distinct_parts,
    lacks_calibration,
    region_grid,
    sector_grid,
)
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.io.satellite.valid_pixels import count_pixels
from nwcd.model.arrival import Arrival
from nwcd.model.channels import Channel
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.image_checks import implausibility
from nwcd.model.images import make_scene
from nwcd.model.instruments import Satellite
from nwcd.model.scan_times import SAME_SCAN, ScanTimes
from nwcd.model.scene import Image, Scene
from nwcd.store.layout import iso

FilePath = str | os.PathLike[str]


def open_scene(
    files: FilePath | Iterable[FilePath],
    channels: str | Iterable[str] | None = None,
    centre: tuple[float, float] | None = None,
    size: tuple[int, int] | None = None,
    *,
    cadence_minutes: float | None = None,
    worst_abi_quality: int = InputSettings().worst_abi_quality,
) -> Scene:
    """Read the level 1 files of one scan of ABI, AHI, FCI or SEVIRI, as the daemon does.

    The files tell their format, satellite and sector. ``channels`` takes the names that the
    configuration does, such as ``IR112`` or ``C14``; the default is all that the files hold.
    ``centre`` is latitude and longitude in degrees, and ``size`` lines and columns at infrared
    resolution; without them the scene is the whole sector.

    The scene's slot is the scan's start, rounded down to ``cadence_minutes``: by default the
    sector's usual cadence. ABI pixels with a quality flag above ``worst_abi_quality`` are missing.

    Missing segments are NaN, and a channel without a valid pixel is left out; both give a warning.
    So do many fill or flagged pixels, a region that reaches outside the sector, and a constant,
    noisy or striped channel, which the daemon would not use.
    Raises InputError for a file that cannot be read or is of another scan, and ConfigError for a
    wrong argument.
    """
    try:
        region = Region(id="scene", centre=centre, size=size)
        settings = InputSettings(worst_abi_quality=worst_abi_quality)
    except ValidationError as error:
        raise ConfigError(_explained(error)) from None
    scan = _one_scan(files)
    sector = sector_grid(scan)
    if lacks_calibration(scan):
        raise InputError(scan[0].path, "its scan lacks the prologue, which holds the calibration")
    times = ScanTimes.of(scan[0])
    wanted = _channels(channels, scan, times.satellite)
    assert sector  # every image file gives one
    slot = times.slot(cadence_minutes)
    geometry = make_geometry(region_grid(sector, region))
    decoded: dict[str, Assembly] = {}
    natives = _read(scan, wanted, region, geometry.grid, settings, decoded)
    scene = make_scene(times, slot, geometry, natives)
    if not scene.images:
        raise ConfigError("the files have no valid pixel in the region; check `centre` and `size`")
    for channel in wanted:
        found = cover(scan, channel.name, region)
        for fault in _faults(scene, channel.name, decoded[channel.name], found):
            warnings.warn(fault, stacklevel=2)
    return scene


def _faults(scene: Scene, name: str, assembly: Assembly, found: Cover) -> Iterator[str]:
    if name not in scene.images:
        yield f"{name} has no valid pixel, and is left out"
        return
    image = scene.images[name]
    if lack := found.lack(name):
        yield f"the files lack {lack}, whose lines are NaN"
    yield from count_pixels(image, assembly, found, scene.geometry, scene.sun_zenith_deg).lacks
    if fault := implausibility(image, scene.geometry, scene.sun_zenith_deg):
        yield fault


def _explained(error: ValidationError) -> str:
    fault = error.errors()[0]
    if not fault["loc"]:
        return str(fault["ctx"]["error"])
    return f"{fault['loc'][0]}: {fault['msg']}, not {fault['input']!r}"


def _one_scan(files: FilePath | Iterable[FilePath]) -> tuple[Arrival, ...]:
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise ConfigError("files: none were given; give the files of one scan")
    arrivals = sorted((inspect_satellite(Path(path)) for path in paths), key=lambda a: a.start)
    first = arrivals[0]
    for other in arrivals:
        same_source = _source(other) == _source(first)
        if not same_source or other.start - first.start >= SAME_SCAN:
            raise InputError(
                other.path,
                f"it is of another scan ({_source(other)}, {iso(other.start)}) than"
                f" {first.path.name} ({_source(first)}, {iso(first.start)});"
                " give the files of one scan",
            )
    if not any(arrival.contents for arrival in arrivals):
        raise InputError(first.path, "neither it nor any other of the files holds an image")
    return distinct_parts(arrivals)


def _source(file: Arrival) -> str:
    return f"{file.satellite} {file.sector} as {file.format}"


def _channels(
    asked: str | Iterable[str] | None, scan: Sequence[Arrival], satellite: Satellite
) -> list[Channel]:
    held = [c for c in satellite.channels if any(c.name in file.contents for file in scan)]
    if asked is None:
        return held
    names = channel_names([asked] if isinstance(asked, str) else asked, satellite)
    if not names:
        raise ConfigError("channels: the list is empty; name a channel, or leave the argument out")
    try:
        check_channels("channels", names, satellite)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    held_names = [channel.name for channel in held]
    if absent := [name for name in names if name not in held_names]:
        raise ConfigError(
            f"channels: the files lack {', '.join(absent)}; they hold {', '.join(held_names)}"
        )
    return [channel for channel in held if channel.name in names]


def _read(
    scan: Sequence[Arrival],
    channels: Iterable[Channel],
    region: Region,
    grid: Grid,
    settings: InputSettings,
    decoded: dict[str, Assembly],
) -> Iterator[Image]:
    """Yield one image at a time, to save memory, and note in ``decoded`` what was read of each."""
    for channel in channels:
        files = cover(scan, channel.name, region).files
        assembly = assemble(files, scan, channel, grid, settings)
        if assembly.rejected:
            raise assembly.rejected[0]
        decoded[channel.name] = replace(assembly, image=None)
        if assembly.image:
            yield assembly.image
