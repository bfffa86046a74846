"""Puts the page together: health, alarms and recent slots first, then loops, then the rest."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nwcd.daemon.page import tables
from nwcd.daemon.page.markup import text
from nwcd.daemon.page.player import player
from nwcd.runtime.atomic import write_text
from nwcd.store.loops import RegionLoops, read_indexes

_REFRESH_SECONDS = 60
_STYLE = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
_SCRIPT = files(__package__).joinpath("page.js").read_text(encoding="utf-8")


def write_page(status: Path, report: dict[str, Any]) -> None:
    """Write `index.html`, with the pictures and loops that the folder holds."""
    pictures = sorted(path.name for path in status.glob("*.png"))
    write_text(status / "index.html", render_page(report, pictures, read_indexes(status)))


def render_page(
    report: dict[str, Any], pictures: Sequence[str], regions: Sequence[RegionLoops] = ()
) -> str:
    title = text(f"nwcd {report['satellite']}")
    state = text(report["state"])
    parts = [
        _head(title),
        f'<body data-refresh-seconds="{_REFRESH_SECONDS}">',
        f'<h1>{title}: <span class="{state}">{state}</span></h1>',
        f"<p>Written at {text(report['updated'])}; if that is old, the daemon is down."
        f" {text(report['waiting'])} slots waiting, {text(report['running'])} running,"
        f" {text(report['free_gb'])} GB free.</p>",
        tables.alarms(report),
        tables.recent_slots(report),
        *map(player, regions),
        _stills(pictures),
        tables.skill(report),
        tables.ensemble_skill(report),
        tables.rejected_files(report),
        f"<script>{_SCRIPT}</script></body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _head(title: str) -> str:
    policy = (
        "default-src 'none'; img-src 'self' file:; base-uri 'none'; form-action 'none';"
        f" style-src '{_digest(_STYLE)}'; script-src '{_digest(_SCRIPT)}'"
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<noscript><meta http-equiv="refresh" content="{_REFRESH_SECONDS}"></noscript>
<style>{_STYLE}</style><title>{title}</title></head>"""


def _digest(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _stills(pictures: Sequence[str]) -> str:
    links = "".join(
        f'<a href="{quote(name, errors="replace")}">'
        f'<img src="{quote(name, errors="replace")}" alt="">{text(name)}</a>'
        for name in pictures
    )
    return f'<h2>Latest pictures</h2><div class="stills">{links}</div>' if pictures else ""
