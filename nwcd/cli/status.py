"""`nwcd status`."""

from __future__ import annotations

import json
from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption
from nwcd.daemon.health import EXIT_CODES, read_health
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
    health = read_health(Layout(root))
    if as_json:
        print(json.dumps(health, indent=1))
    else:
        print(
            f"{health['state']}: "
            + (f"process {health['pid']}" if health["pid"] else f"no daemon runs on {root}")
        )
        for alarm in health["alarms"] if health["pid"] else ():
            print(f"alarm {alarm['alarm']}: {alarm['reason']}")
        for slot in health["recent"][-_SLOTS_SHOWN:]:
            winds = "" if slot["winds"] is None else f", {slot['winds']} winds"
            lacks = "".join(
                f"; {lack}"
                for lack in (
                    *(slot["lacks"] or ()),
                    *(f"{job} failed" for job in slot["failed_jobs"] or ()),
                )
            )
            print(
                f"{slot['slot']} {slot['region']}: {slot['status']}, latency"
                f" {slot['latency_seconds']:.0f} s{winds}{lacks}"
            )
    raise typer.Exit(EXIT_CODES[health["state"]])
