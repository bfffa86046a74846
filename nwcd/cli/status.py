"""`nwcd status`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption
from nwcd.daemon.health import EXIT_CODES, FILE, read_health, report_fault
from nwcd.store.layout import Layout

_SLOTS_SHOWN = 6


def status(
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the whole report as JSON.")
    ] = False,
) -> None:
    """Say how the daemon is. Exit 0: healthy; 1: degraded or starting; 2: down or stalled."""
    layout = Layout(root)
    health = read_health(layout)
    if fault := report_fault(layout):
        typer.echo(_printable(f"nwcd: {layout.status / FILE}: {fault}"), err=True)
    if as_json:
        print(json.dumps(health, indent=1))
    else:
        for line in _lines(health, root):
            print(_printable(line))
    raise typer.Exit(EXIT_CODES.get(health["state"], EXIT_CODES["degraded"]))


def _lines(health: dict[str, Any], root: Path) -> Iterator[str]:
    if health["pid"]:
        yield f"{health['state']}: process {health['pid']}"
        for alarm in health["alarms"]:
            yield f"alarm {alarm['alarm']}: {alarm['reason']}"
    else:
        yield f"{health['state']}: no daemon runs on {root}"
    for slot in health["recent"][-_SLOTS_SHOWN:]:
        yield _slot_line(slot)


def _slot_line(slot: dict[str, Any]) -> str:
    line = f"{slot['slot']} {slot['region']}: {slot['status']}"
    if slot.get("latency_seconds") is not None:
        line += f", latency {slot['latency_seconds']:.0f} s"
    if slot.get("winds") is not None:
        line += f", {slot['winds']} winds"
    failures = [f"{job} failed" for job in slot.get("failed_jobs") or ()]
    return "; ".join([line, *(slot.get("lacks") or ()), *failures])


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in line)
