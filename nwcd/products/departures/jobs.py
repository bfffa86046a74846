"""Logs observed minus simulated for clear pixels, and says which channels drift."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from nwcd.clouds.background import Background
from nwcd.clouds.clear_departures import SURFACES, ClearDepartures, find_clear_departures
from nwcd.clouds.drift import DriftState, follow_drift
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.events.departures import CLEAR_SKY_DEPARTURE, DRIFT_STATE_DAMAGED, DRIFT_WATCH_BEGUN
from nwcd.model.events.event import Note
from nwcd.products.contract import Request, Result
from nwcd.products.departures.declaration import watched_channels
from nwcd.store.drift_state import (
    drift_file,
    earlier_drift_files,
    load_drift_state,
    save_drift_state,
)
from nwcd.store.workspace import load_nwp, load_products, load_scene


def watch_departures(request: Request) -> Result:
    config = request.config
    channels = watched_channels(config)
    scene = load_scene(request.work)
    nwp = load_nwp(request.work)
    mask = load_products(request.work, ["CMA"]).get("CMA")
    if nwp is None or nwp.standard or nwp.run is None:
        return Result(skipped="no usable NWP")
    if mask is None:
        return Result(skipped="no cloud mask")
    if not scene.images.keys() & set(channels):
        return Result(skipped="no thermal channel")

    notes: list[Note] = []
    path = drift_file(request.layout, config.satellite, request.region.id, request.slot)
    earlier = _earlier_state(path, scene.grid, channels, notes)
    clear = mask.variables["cma"].counts == 0
    last = earlier.last_view if earlier else None
    departures = find_clear_departures(scene, Background.of(scene, nwp), clear, channels, last)
    if earlier is None:
        earlier = DriftState.fresh(departures)
        notes.append(DRIFT_WATCH_BEGUN(channels=list(channels)))
    run_s = nwp.run.timestamp()
    state, drift_k = follow_drift(earlier, departures, run_s, config.cadence, config.sounder.drift)
    save_drift_state(path, state, scene.grid, channels)
    notes += _departure_notes(departures, drift_k)
    return Result(notes=tuple(notes), conditions={"channel_drift": _reason(state, channels)})


def _earlier_state(
    own: Path, grid: Grid, channels: Sequence[str], notes: list[Note]
) -> DriftState | None:
    for path in earlier_drift_files(own):
        try:
            return load_drift_state(path, grid, channels)
        except FileNotFoundError:  # retention took it meanwhile
            continue
        except InputError as error:
            notes.append(DRIFT_STATE_DAMAGED(file=error.file, reason=error.reason))
    return None


def _departure_notes(departures: ClearDepartures, drift_k: Array) -> Iterator[Note]:
    for index, channel in enumerate(departures.channels):
        figures: dict[str, float | None] = {}
        for number, surface in enumerate(SURFACES):
            figures[f"{surface}_pixels"] = int(departures.count[number, :, index].sum())
            figures[f"{surface}_mean_k"] = _rounded(departures.mean_k[number, index])
            figures[f"{surface}_deviation_k"] = _rounded(departures.deviation_k[number, index])
        yield CLEAR_SKY_DEPARTURE(channel=channel, **figures, drift_k=_rounded(drift_k[index]))


def _rounded(value_k: float) -> float | None:
    return round(float(value_k), 2) + 0.0 if np.isfinite(value_k) else None


def _reason(state: DriftState, channels: Sequence[str]) -> str:
    return "; ".join(
        f"{channels[index]} has drifted by {state.drift_k[index]:+.1f} K against the simulation"
        for index in np.flatnonzero(state.raised).tolist()
    )
