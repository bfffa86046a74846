"""The jobs that find one channel's winds."""

from __future__ import annotations

from datetime import datetime

from nwcd.hrw.chain import matches_of_slot, winds_of_slot
from nwcd.hrw.frame import Inputs
from nwcd.hrw.preparation import lacking_products, too_dark
from nwcd.hrw.state import State
from nwcd.hrw.terrain import Terrain
from nwcd.io.netcdf.terrain_reader import read_terrain
from nwcd.model.atmosphere import bounds, standard_atmosphere
from nwcd.model.errors import InputError, NwcdError
from nwcd.model.events.event import Note
from nwcd.model.events.jobs import COLD_START, STATE_DAMAGED, WINDS_FALLBACK
from nwcd.model.events.winds import IMAGE_JUMPED
from nwcd.model.product import CloudFields
from nwcd.model.scene import Scene
from nwcd.products.contract import Figures, Request, Result
from nwcd.store.hrw_state import StateFiles
from nwcd.store.layout import iso
from nwcd.store.matches import load_matches, save_matches
from nwcd.store.workspace import load_image_lacks, load_nwp, load_products, load_scene, save_winds

_LONGEST_BREAK = 3  # slots; after a longer one the winds start afresh, as in the first slot


def track_channel(request: Request) -> Result:
    """Track while the clouds are retrieved. The winds' job does what this leaves undone."""
    band = request.item
    settings = request.config.hrw
    scene = load_scene(request.work)
    try:
        stored = _state_files(request).load(_tracers_slot(request))
    except InputError:
        stored = None
    if stored is None or not _continues(request, scene, *stored) or too_dark(scene, band, settings):
        return Result()
    earlier, _ = stored
    nwp = load_nwp(request.work) or standard_atmosphere(scene.geometry)
    inputs = Inputs(scene, nwp, CloudFields(), Terrain.of(nwp), None)
    save_matches(request.work, band, earlier, matches_of_slot(band, inputs, settings, earlier))
    return Result()


def find_channel_winds(request: Request) -> Result:
    band = request.item
    settings = request.config.hrw
    inputs, lacks = _gather(request)
    if too_dark(inputs.scene, band, settings):
        return Result(skipped="too little of the region is sunlit")
    if lacks and settings.KEEPDEFAULTPROCEDURE:
        code, lack = next(iter(lacks.items()))
        raise NwcdError(f"{lack}, and KEEPDEFAULTPROCEDURE = 1 allows no other method", code)
    notes = [WINDS_FALLBACK(channel=band, reason=lack, code=code) for code, lack in lacks.items()]
    files = _state_files(request)
    earlier = _earlier_state(request, files, inputs, notes)
    matched = load_matches(request.work, band, earlier) if earlier else {}
    found, state = winds_of_slot(band, inputs, settings, earlier, matched)
    for winds in found:
        save_winds(request.work, winds)
    files.save(state, settings.continuity())
    count = sum(len(winds.winds) for winds in found)
    figures = Figures(winds_by_channel={band: count} if found else {})
    degraded = [*lacks.values(), *_earlier_lacks(request, files, earlier)]
    if jumped := [winds for winds in found if winds.jumped]:
        rows = round(jumped[0].jump_rows, 2)
        columns = round(jumped[0].jump_columns, 2)
        flagged = sum(len(winds.winds) for winds in jumped)
        notes.append(IMAGE_JUMPED(channel=band, rows=rows, columns=columns, winds=flagged))
        degraded.append(f"the {band} image has jumped, so its winds are kept from BUFR")
    return Result(notes=tuple(notes), figures=figures, degraded=tuple(degraded))


def _state_files(request: Request) -> StateFiles:
    config = request.config
    channel = config.platform.channel(request.item)
    return StateFiles(request.layout.hrw_state, config.satellite, channel, request.region.id)


def _earlier_lacks(request: Request, files: StateFiles, earlier: State | None) -> list[str]:
    """Say what was wrong with the image in which the tracers were to be found."""
    band = request.item
    if earlier is not None:
        work = request.layout.work(request.region.id, earlier.slot)
        return [
            f"the {band} winds start from a poor image, of {iso(earlier.slot)}: {lack}"
            for lack in load_image_lacks(work, band)
        ]
    cadence = request.config.cadence
    wanted = _tracers_slot(request)
    older = (wanted - back * cadence for back in range(1, _LONGEST_BREAK + 1))
    missed = not files.path("tracers", wanted).exists()
    if missed and any(files.path("tracers", slot).exists() for slot in older):
        return [f"no {band} winds, for want of tracers from {iso(wanted)}"]
    return []


def _tracers_slot(request: Request) -> datetime:
    settings = request.config.hrw
    slots_back = 1 if settings.MIXED_SCANNING else settings.gap
    return request.slot - slots_back * request.config.cadence


def _continues(request: Request, scene: Scene, state: State, continuity: dict[str, object]) -> bool:
    """Say whether a stored state is of this grid, and was made with these settings."""
    same_grid = state.frame.grid.matches(scene.finest(request.item).grid)
    return same_grid and continuity == request.config.hrw.continuity()


def _gather(request: Request) -> tuple[Inputs, dict[str, str]]:
    """Return the inputs, and by error code what the configured method lacks."""
    config = request.config
    settings = request.config.hrw
    scene = load_scene(request.work)
    nwp = load_nwp(request.work) or standard_atmosphere(scene.geometry)
    products = load_products(request.work, ("CT", "CTTH", "CMIC"))
    clouds = CloudFields.of(products)
    lacks = {}
    if nwp.standard:
        lacks["E-166"] = "no usable NWP"
    absent = lacking_products(clouds, settings)
    if absent and config.clouds.source != "none":
        lacks["E-183"] = f"no {' or '.join(absent)} for the winds' heights"
    terrain = Terrain.of(nwp)
    if settings.ELEVATION_FILE and settings.USE_TOPO:
        try:
            terrain = read_terrain(
                request.layout.root / settings.ELEVATION_FILE, bounds(scene.geometry)
            )
        except InputError as error:
            lacks["E-167"] = f"no terrain from {error}"
    reference = None if nwp.standard else nwp
    if settings.NWPVAL_ANALYSIS:
        reference = load_nwp(request.work, "nwp-analysis")
    return Inputs(scene, nwp, clouds, terrain, reference), lacks


def _earlier_state(
    request: Request, files: StateFiles, inputs: Inputs, notes: list[Note]
) -> State | None:
    config = request.config
    settings = request.config.hrw
    wanted = _tracers_slot(request)
    why = f"no tracers from {iso(wanted)}"
    for back in range(settings.USE_OLDER_SLOT_FOR_TRACERS + 1):
        slot = wanted - back * config.cadence
        try:
            stored = files.load(slot)
        except InputError as error:
            files.set_aside(slot)
            notes.append(STATE_DAMAGED(file=error.file, reason=error.reason, code=error.code))
            continue
        if stored is None:
            continue
        state, continuity = stored
        if _continues(request, inputs.scene, state, continuity):
            return state
        why = "the grid or the settings have changed"
    notes.append(COLD_START(channel=request.item, reason=why))
    return None
