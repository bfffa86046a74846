"""Describes a GRIB file's steps without unpacking its values."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd.config.configuration import Config
from nwcd.io.guards import reading
from nwcd.io.nwp.identity import identify
from nwcd.io.nwp.messages import MAX_FILE_BYTES, fields
from nwcd.io.nwp.regrid import check_grid, node_of
from nwcd.io.nwp.steps import HEIGHTS
from nwcd.model.arrival import Arrival


def inspect_nwp(path: Path, config: Config | None = None) -> Arrival:
    """Raises InputError. A file without a field that nwcd uses is sound, but has no steps."""
    steps: dict[tuple[int, datetime, datetime], dict[str, Any]] = {}
    times: list[datetime] = []
    with reading(path, MAX_FILE_BYTES):
        for offset, field in fields(path):
            field.points()
            if (identity := identify(field)) is None:
                times = times or [field.time("validity")]
                continue
            check_grid(field)
            centre, run, valid = key = (
                field.whole("centre"),
                field.time("data"),
                field.time("validity"),
            )
            blank = {"centre": centre, "run": run.isoformat(), "valid": valid.isoformat()}
            step = steps.setdefault(
                key, blank | {"levels": {}, "nodes": {}, "offsets": [], "terrain": []}
            )
            step["levels"].setdefault(identity.key, []).append(identity.level)
            if offset not in step["offsets"][-1:]:
                step["offsets"].append(offset)
            if identity.vertical == "surface" and identity.quantity in HEIGHTS:
                step["terrain"].append(offset)
            if identity.quantity == "temperature" and identity.vertical not in step["nodes"]:
                step["nodes"][identity.vertical] = [node_of(field)]
    times = [valid for _, _, valid in steps] or times
    return Arrival(
        path,
        "nwp",
        "grib",
        min(times),
        max(times),
        detail={"version": 1, "steps": list(steps.values())},
    )
