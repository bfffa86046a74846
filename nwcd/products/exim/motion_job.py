"""The job that finds one of a slot's motions."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from nwcd import exim
from nwcd.exim.guides import product_guide
from nwcd.exim.motion import Motion, NoMotionError, Plan, from_history
from nwcd.exim.scene_motion import cloud_tops_pa, wind_quality
from nwcd.geo.grid import Grid
from nwcd.model.errors import InputError
from nwcd.model.events.jobs import MOTION_WITHOUT_WINDS
from nwcd.model.product import MAIN_VARIABLES
from nwcd.model.scene import Scene
from nwcd.model.winds import ChannelWinds, Winds
from nwcd.products.contract import Request, Result
from nwcd.products.exim.declaration import is_vapour, motion_of, wind_bands
from nwcd.store.motion import save_motion
from nwcd.store.workspace import load_products, load_scene, load_winds

_SLOTS_BACK = 3


def find_motion(request: Request) -> Result:
    bands = wind_bands(request.config, request.item)
    found = [own for own in load_winds(request.work) if own.channel in bands]
    return _METHODS[request.config.exim.motion](request, load_scene(request.work), found)


def _amv(request: Request, scene: Scene, found: list[ChannelWinds]) -> Result:
    config = request.config
    name = request.item
    # All the fields of a group share their layers, so any one stands for it.
    fields = (*config.exim.channels, *config.exim.products)
    field = next(field for field in fields if motion_of(config, field) == name)
    checks_tops = config.exim.ctth_check and not is_vapour(config, name)
    clouds = load_products(request.work, ["CTTH"]) if checks_tops else {}
    try:
        motion = exim.find_motion(
            scene,
            [own.winds for own in found],
            clouds,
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
    if not len(winds):
        return Result(notes=(MOTION_WITHOUT_WINDS(field=name),))
    return Result()


_METHODS = {"amv": _amv, "dense": _dense}


def _measure_on_channel(request: Request, scene: Scene, winds: Winds) -> Motion:
    config = request.config
    return exim.find_motion(
        [kept for _, _, kept in _history(request, scene.grid)],
        winds,
        load_products(request.work, ["CMA"]),
        field=request.item,
        settings=config.exim,
        interval_minutes=config.cadence_minutes,
        qi_with_forecast=bool(config.hrw.QI_THRESHOLD_USEFORECAST),
    )


def _measure_on_product(request: Request, scene: Scene, winds: Winds) -> Motion:
    config = request.config
    guides = {}
    for back, work, _ in _history(request, scene.grid):
        try:
            product = load_products(work, [request.item]).get(request.item)
        except (FileNotFoundError, InputError):
            continue
        if product:
            guides[float(back)] = product_guide(product)
    quality = wind_quality(winds, with_forecast=bool(config.hrw.QI_THRESHOLD_USEFORECAST))
    plan = Plan(scene.grid, winds, quality, config.cadence_minutes, config.exim.leads)
    return from_history(plan, guides)


def _history(request: Request, grid: Grid) -> Iterator[tuple[int, Path, Scene]]:
    """Yield the age in slots, the working folder and the scene of this slot and the last few."""
    for back in range(_SLOTS_BACK + 1):
        slot = request.slot - back * request.config.cadence
        work = request.layout.work(request.region.id, slot)
        try:
            scene = load_scene(work)
        except (FileNotFoundError, InputError):
            continue
        if scene.grid.matches(grid):
            yield back, work, scene
