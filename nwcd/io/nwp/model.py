"""The model over a region at a time: decoded once for each step, then blended in time."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from nwcd.config.configuration import Config
from nwcd.geo.vertical import Decoded, complete
from nwcd.io.guards import reading
from nwcd.io.nwp.choice import Bracket
from nwcd.io.nwp.identity import identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, fields
from nwcd.io.nwp.regrid import Regridding, regridding
from nwcd.io.nwp.steps import HEIGHTS, Step, Vertical
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import LADDER_PA as LADDER_PA
from nwcd.model.atmosphere import Nodes as Nodes
from nwcd.model.atmosphere import bounds as bounds
from nwcd.model.atmosphere import standard_atmosphere as standard_atmosphere
from nwcd.model.errors import InputError
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry
from nwcd.store.bundle import load_bundle, save_bundle

_VERSION = 1


def model_at(
    bracket: Bracket,
    time: datetime,
    geometry: Geometry,
    config: Config,
    cache: Path,
    *,
    also_pa: Array | None = None,
) -> Nwp:
    """Raises InputError. With ``also_pa``, humidity replaces wind, and those levels are added."""
    steps = (
        (bracket.before,) if bracket.before is bracket.after else (bracket.before, bracket.after)
    )
    verticals = [
        step.vertical(config.hrw.MIN_NWP_FOR_CALCULATION, winds=also_pa is None) or "pressure"
        for step in steps
    ]
    nodes = Nodes.over(geometry, min(steps[0].nodes[verticals[0]]), config.nwp.max_points)
    levels = LADDER_PA
    if set(verticals) == {"pressure"}:
        levels = np.array(
            sorted(set().union(*(step.levels_of("pressure", "temperature") for step in steps)))
        )
        levels = np.union1d(levels[levels >= 1000], [100_000.0])
    if also_pa is not None:
        levels = np.union1d(levels, also_pa)
    read = [
        _step(s, bracket.terrain, v, nodes, levels, cache)
        for s, v in zip(steps, verticals, strict=True)
    ]
    found, estimated = read[0]
    if len(read) == 2:
        share = np.float32((time - steps[0].valid) / (steps[-1].valid - steps[0].valid))
        later, also = read[1]
        found = {name: v + share * (later.get(name, v) - v) for name, v in found.items()}
        estimated |= also
    return replace(
        nodes.nwp(levels, found),
        estimated=frozenset(estimated),
        run=bracket.run,
        centre=steps[0].centre,
        analysis=all(step.run == step.valid for step in steps),
    )


def _step(
    step: Step, terrain: Step | None, vertical: Vertical, nodes: Nodes, levels: Array, cache: Path
) -> tuple[dict[str, Array], set[str]]:
    sources = [(part.arrival.path, part.offsets) for part in step.parts]
    if terrain and not step.has_orography:
        sources += [(p.arrival.path, p.terrain_offsets) for p in terrain.parts if p.terrain_offsets]
    identity: list[object] = [nodes, vertical, levels.tolist()]
    for path, offsets in sources:
        with reading(path, MAX_FILE_BYTES):
            identity.append((path, offsets, path.stat().st_mtime_ns, path.stat().st_size))
    stored = cache / f"nwp-{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}"
    try:
        bundle = load_bundle(stored, "nwp step", _VERSION)
        stored.touch()
        return bundle.arrays, set(bundle.meta["estimated"])
    except (FileNotFoundError, InputError):
        decoded = _decode(sources, vertical, nodes)
    with reading(sources[0][0], MAX_FILE_BYTES):
        found, estimated = complete(decoded, levels)
    save_bundle(
        stored, "nwp step", _VERSION, {"estimated": sorted(estimated)}, found, checksum=True
    )
    return found, estimated


def _decode(sources: list[tuple[Path, tuple[int, ...]]], vertical: str, nodes: Nodes) -> Decoded:
    profiles: dict[str, dict[float, Array]] = {}
    surface: dict[str, Array] = {}
    ways: dict[str, Regridding] = {}
    coefficients = north = None
    for path, offsets in sources:
        with reading(path, MAX_FILE_BYTES):
            for _, field in fields(path, offsets):
                if (identity := identify(field)) is None or identity.vertical not in (
                    vertical,
                    "surface",
                ):
                    continue
                if (grid := field.text("md5GridSection")) not in ways:
                    ways[grid] = regridding(field, *nodes.axes)
                values = ways[grid].apply(field.values())
                _check_range(identity.quantity, values)
                if identity.vertical == "surface":
                    surface.setdefault(identity.quantity, values)
                    continue
                profiles.setdefault(identity.quantity, {}).setdefault(identity.level, values)
                if vertical == "hybrid" and coefficients is None:
                    coefficients = field.array("pv")
                if identity.quantity == "u" and field.whole("uvRelativeToGrid", 0):
                    north = ways[grid].north
    if north is not None:
        u, v = profiles["u"], profiles.get("v", {})
        for level in u.keys() & v.keys():
            u[level], v[level] = (
                u[level] * np.cos(north) - v[level] * np.sin(north),
                u[level] * np.sin(north) + v[level] * np.cos(north),
            )
    return Decoded(profiles, surface, vertical, coefficients)


def _check_range(quantity: str, values: Array) -> None:
    limits = {"temperature": (80, 400), "skin": (150, 400), "u": (-400, 400), "v": (-400, 400)}
    low, high = limits.get(quantity, (-1e4, 1e7) if quantity in HEIGHTS else (-np.inf, np.inf))
    if ((values < low) | (values > high)).any():
        raise ValueError(
            f"damaged: its {quantity} runs from {np.nanmin(values):g} to {np.nanmax(values):g}"
        )
