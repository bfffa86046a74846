"""Describes a GRIB file's steps without unpacking its values."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import Identity, identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, Field, fields
from nwcd.io.nwp.regrid import check_grid, lattice_of
from nwcd.io.nwp.source_keys import source_of
from nwcd.io.nwp.sources import Source
from nwcd.io.nwp.steps import StoredStep, field_key
from nwcd.io.strangers import inspecting
from nwcd.model.arrival import Arrival
from nwcd.model.nwp_quantities import HEIGHTS, Quantity, Vertical

_DETAIL_VERSION = 2
_SEA_LEVEL_PA = 101_325


def inspect_nwp(path: Path, config: Config | None = None) -> Arrival:
    """Raises InputError. A file without a field that nwcd uses is sound, but has no steps."""
    steps: dict[tuple[Source, datetime, datetime], StoredStep] = {}
    times: list[datetime] = []
    with inspecting(path, "nwp", config, MAX_FILE_BYTES) as plain, reading(path, MAX_FILE_BYTES):
        for offset, field in fields(plain):
            field.points()
            if (identity := identify(field)) is None:
                times = times or [field.time("validity")]
                continue
            check_grid(field)
            source = source_of(field)
            run = field.time("data")
            valid = field.time("validity")
            if (source, run, valid) not in steps:
                steps[source, run, valid] = _empty_step(source, run, valid)
            _add_field(steps[source, run, valid], field, identity, offset)
    times = [valid for _, _, valid in steps] or times
    return Arrival(
        path,
        "nwp",
        "grib",
        min(times),
        max(times),
        detail={"version": _DETAIL_VERSION, "steps": list(steps.values())},
    )


def _empty_step(source: Source, run: datetime, valid: datetime) -> StoredStep:
    return StoredStep(
        centre=source.centre,
        subcentre=source.subcentre,
        process=source.process,
        grid=[*source.grid[:-1], list(source.grid.pole_deg)],
        role=source.member.role.value,
        member=source.member.number,
        run=run.isoformat(),
        valid=valid.isoformat(),
        levels={},
        hybrid_pa=[],
        nodes={},
        offsets=[],
        terrain=[],
    )


def _add_field(step: StoredStep, field: Field, identity: Identity, offset: int) -> None:
    key = field_key(identity.quantity, identity.vertical)
    step["levels"].setdefault(key, []).append(identity.level)
    if offset not in step["offsets"][-1:]:  # a message may hold several fields
        step["offsets"].append(offset)
    if identity.vertical is Vertical.SURFACE and identity.quantity in HEIGHTS:
        step["terrain"].append(offset)
    if identity.quantity is Quantity.TEMPERATURE and identity.vertical not in step["nodes"]:
        step["nodes"][identity.vertical.value] = [lattice_of(field)]
    if identity.vertical is Vertical.HYBRID and identity.level not in dict(step["hybrid_pa"]):
        step["hybrid_pa"] += _hybrid_pressure(field, identity.level)


def _hybrid_pressure(field: Field, level: float) -> list[tuple[float, float]]:
    """Return the level with its pressure over the sea, or nothing if it has no coefficients."""
    coefficients = field.array("pv")
    halves = len(coefficients) // 2
    half_levels_pa = coefficients[:halves] + coefficients[halves : 2 * halves] * _SEA_LEVEL_PA
    number = int(level)
    if not 1 <= number < halves:
        return []
    return [(level, float(half_levels_pa[number - 1 : number + 1].mean()))]
