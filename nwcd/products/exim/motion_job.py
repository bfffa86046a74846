"""The job that finds one of a slot's motions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from nwcd.exim.dense import MOST_IMAGES
from nwcd.exim.guides import product_guide
from nwcd.exim.motion import Motion, NoMotionError, Plan, from_history
from nwcd.exim.registration import registered, witness_of
from nwcd.exim.scene_motion import cloud_tops_pa, motion_of_scenes, wind_quality
from nwcd.exim.timing import delays_minutes
from nwcd.geo.grid import Grid
from nwcd.model.errors import InputError
from nwcd.model.events.jobs import MOTION_WITHOUT_WINDS
from nwcd.model.product import MAIN_VARIABLES
from nwcd.model.scene import Scene
from nwcd.model.winds import ChannelWinds, Winds
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import (
    high_cloud_channels,
    is_vapour,
    motion_of,
    wind_bands,
    witness_bands,
)
from nwcd.store.layout import iso
from nwcd.store.margin import load_wide_products, load_wide_scene, load_wide_winds
from nwcd.store.motion import save_motion
from nwcd.store.workspace import load_image_lacks, load_winds

_SLOTS_BACK = 3


def find_motion(request: Request) -> Result:
    bands = wind_bands(request.config, request.item)
    found = [own for own in load_wide_winds(request.work) if own.channel in bands]
    return _METHODS[request.config.exim.motion](request, _scene(request, request.work), found)


def _amv(request: Request, scene: Scene, found: list[ChannelWinds]) -> Result:
    config = request.config
    name = request.item
    # All the fields of a group share their layers, so any one stands for it.
    fields = (*config.exim.channels, *config.exim.products)
    field = next(field for field in fields if motion_of(config, field) == name)
    checks_tops = config.exim.ctth_check and not is_vapour(config, name)
    clouds = load_wide_products(request.work, ["CTTH"]) if checks_tops else {}
    try:
        motion = motion_of_scenes(
            [kept for _, kept in _history(request, scene.grid)],
            [own.winds for own in found],
            clouds,
            found,
            field=field,
            settings=config.exim,
            interval_minutes=config.cadence_minutes,
            qi_with_forecast=bool(config.hrw.QI_THRESHOLD_USEFORECAST),
        )
    except NoMotionError:
        why = f"no winds for the {name} forecasts"
        return Result(degraded=(why,) if found else (), skipped=why)
    save_motion(request.work, name, motion)
    if checks_tops and cloud_tops_pa(clouds) is None:
        return Result(degraded=("no CTTH for the forecasts' layer check",))
    return Result()


def _dense(request: Request, scene: Scene, found: list[ChannelWinds]) -> Result:
    name = request.item
    winds = Winds.join([own.winds for own in found])
    measure = _measure_on_product if name in MAIN_VARIABLES else _measure_on_channel
    try:
        motion = measure(request, scene, winds)
    except NoMotionError:
        return Result(skipped=f"no winds and no two images of {name}")
    save_motion(request.work, name, motion)
    notes = () if len(winds) else (MOTION_WITHOUT_WINDS(field=name),)
    return Result(notes=notes, degraded=tuple(_earlier_lacks(request, scene.grid)))


_METHODS = {"amv": _amv, "dense": _dense}


def _measure_on_channel(request: Request, scene: Scene, winds: Winds) -> Motion:
    config = request.config
    return motion_of_scenes(
        [kept for _, kept in _history(request, scene.grid)],
        winds,
        load_wide_products(request.work, ["CMA"]),
        _witnesses(request),
        field=request.item,
        settings=config.exim,
        interval_minutes=config.cadence_minutes,
        qi_with_forecast=bool(config.hrw.QI_THRESHOLD_USEFORECAST),
    )


def _measure_on_product(request: Request, scene: Scene, winds: Winds) -> Motion:
    config = request.config
    guides = {}
    scanned_s = {}
    for work, kept in _history(request, scene.grid):
        try:
            product = load_wide_products(work, [request.item], request.work).get(request.item)
        except (FileNotFoundError, InputError):
            continue
        if product:
            guides[kept.slot] = product_guide(product)
            if kept.images:
                scanned_s[kept.slot] = sum(kept.coverage_s) / 2
    quality = wind_quality(winds, with_forecast=bool(config.hrw.QI_THRESHOLD_USEFORECAST))
    interval = config.cadence_minutes
    delays = delays_minutes(scanned_s, interval)
    plan = Plan(scene.grid, winds, quality, interval, config.exim.leads, scene.slot, delays)
    witness = witness_of(request.item, _witnesses(request))
    return from_history(plan, registered(guides, scene.slot, witness))


def _witnesses(request: Request) -> list[ChannelWinds]:
    """Return the slot's winds that can tell of a jump in this image or the one before."""
    bands = witness_bands(request.config, request.item)
    # With a gap between their images, winds know nothing of the slot before.
    before = request.layout.work(request.region.id, request.slot - request.config.cadence)
    try:
        jumped = {own.channel for own in load_winds(before) if own.jumped}
    except (FileNotFoundError, InputError):
        jumped = set()
    return [
        replace(own, after_jump=own.after_jump or own.channel in jumped)
        for own in load_winds(request.work)
        if own.channel in bands
    ]


def _earlier_lacks(request: Request, grid: Grid) -> Iterator[str]:
    """Say what was wrong with the earlier images on which a channel's motion is measured."""
    config = request.config
    vapour = [name for name in high_cloud_channels(config, request.item) if is_vapour(config, name)]
    history = list(_history(request, grid))
    for name in dict.fromkeys((request.item, *vapour)):
        used = [(work, kept) for work, kept in history if name in kept.images]
        for work, kept in used[:MOST_IMAGES]:
            if kept.slot != request.slot:
                for lack in load_image_lacks(work, name):
                    yield f"the {name} motion rests on a poor image, of {iso(kept.slot)}: {lack}"


def _scene(request: Request, work: Path) -> Scene:
    """Map a slot's scene with this slot's margin: the channels that show or time the motion."""
    config = request.config
    channels = (request.item, *witness_bands(config, request.item), *config.channels[:1])
    shared = high_cloud_channels(config, request.item)
    return load_wide_scene(work, (*channels, *shared), request.work)


def _history(request: Request, grid: Grid) -> Iterator[tuple[Path, Scene]]:
    """Yield the working folder and the scene of this slot and the last few, the newest first."""
    for back in range(_SLOTS_BACK + 1):
        slot = request.slot - back * request.config.cadence
        work = request.layout.work(request.region.id, slot)
        try:
            scene = _scene(request, work)
        except (FileNotFoundError, InputError):
            continue
        if scene.grid.matches(grid):
            yield work, scene
