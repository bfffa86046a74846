"""`nwcd demo`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Annotated

import typer

from nwcd.model.errors import ConfigError
from nwcd.store.layout import Layout

_MARK = "# Made by `nwcd demo`"


def demo(
    root: Annotated[
        Path | None,
        typer.Option(
            "--root",
            envvar="NWCD_ROOT",
            metavar="DIR",
            show_default="./var/demo",
            help="A new folder, or an earlier demo's.",
        ),
    ] = None,
) -> None:
    """Simulate a few slots, run the daemon on them, and draw the products."""
    from nwcd.config.load import load_config
    from nwcd.daemon.lock import read_pulse
    from nwcd.daemon.run import run_daemon
    from nwcd.plot.files import draw_demo
    from nwcd.simulate.demo import simulate_demo

    layout = Layout((root or Path("var/demo")).absolute())
    config = layout.root / "nwcd.toml"
    earlier = config.exists() and config.read_text("utf-8", "replace").startswith(_MARK)
    in_use = config.exists() or any(
        path.is_file() for name in ("import", "export") for path in (layout.root / name).rglob("*")
    )
    if read_pulse(layout.root) or (in_use and not earlier):
        raise ConfigError(
            f"--root: {layout.root} is in use, and the demo would mix with it; name a new folder"
        )
    for name in ("import", "export", "tmp", "status", "pictures") if earlier else ():
        shutil.rmtree(layout.root / name, ignore_errors=True)
    (layout.root / "journal.sqlite").unlink(missing_ok=True)
    typer.echo("Simulating an hour of GOES-16 scans and a model run...", err=True)
    simulate_demo(layout, config, _MARK)
    if status := run_daemon(layout, load_config(config), config, once=True):
        raise typer.Exit(status)
    lines = [
        f"The products are in {layout.root / 'export'}",
        f"The status page is {layout.status / 'index.html'}",
        "The pictures are",
    ]
    typer.echo("\n".join([*lines, *(f"  {path}" for path in draw_demo(layout))]))
