"""The markup of a region's loops, which `page.js` sets in motion."""

from __future__ import annotations

import json
from datetime import timedelta
from typing import Any
from urllib.parse import quote

from nwcd.daemon.page.markup import text
from nwcd.store.loops import FOLDER, Frame, Key, Loop, RegionLoops


def player(region: RegionLoops) -> str:
    """Without scripts, it shows the first loop's latest observation."""
    frames = [[_described(region, frame) for frame in loop.frames] for loop in region.loops]
    options = "".join(
        f'<option value="{text(loop.name)}" data-frames="{text(json.dumps(own))}">'
        f"{text(loop.title)}</option>"
        for loop, own in zip(region.loops, frames, strict=True)
    )
    keys = "".join(_key(loop, hidden=loop is not region.loops[0]) for loop in region.loops)
    now = min(frames[0], key=lambda frame: abs(frame["minutes"]))
    size = f'width="{now["width"]}" height="{now["height"]}"'
    name = text(region.region)
    return f"""<section class="player" data-region="{name}"><h2>Region {name}</h2>
<div class="controls"><select autocomplete="off" aria-label="Product">{options}</select>
<button type="button">Play</button>
<input type="range" autocomplete="off" aria-label="Time" max="{len(frames[0]) - 1}">
<p><time>{now["valid"]}</time> <b class="{now["kind"]}">{now["words"]}</b></p></div>
<div class="map"><img class="frame" src="{now["image"]}" alt="Map of region {name}">
<img class="overlay" src="{now["overlay"]}" alt="" {size}></div>
<div class="keys">{keys}</div></section>"""


def _described(region: RegionLoops, frame: Frame) -> dict[str, Any]:
    folder = f"{FOLDER}/{quote(region.region, safe='')}"
    forecast = f"Forecast, {region.slot:%H:%M} + {frame.lead_minutes} min"
    return {
        "image": f"{folder}/{frame.image}",
        "overlay": f"{folder}/{frame.overlay}",
        "width": frame.size[0],
        "height": frame.size[1],
        "minutes": (frame.valid - region.slot) / timedelta(minutes=1),
        "valid": f"{frame.valid:%Y-%m-%d %H:%M} UTC",
        "kind": "forecast" if frame.lead_minutes else "observed",
        "words": forecast if frame.lead_minutes else "Observed",
    }


def _key(loop: Loop, *, hidden: bool) -> str:
    # The policy forbids style attributes, so colours are SVG's.
    classes = "".join(
        f'<li><svg><rect width="100%" height="100%" fill="{colour}"/></svg>{text(name)}</li>'
        for colour, name in loop.key.classes
    )
    return f'<div class="key"{" hidden" if hidden else ""}>{_bar(loop.key)}<ul>{classes}</ul></div>'


def _bar(key: Key) -> str:
    if not key.bar:
        return ""
    # Each colour runs to the right end, under the next, which leaves no seams.
    starts = [number / len(key.bar) for number in range(len(key.bar))]
    colours = "".join(
        f'<rect x="{start:.2%}" width="{1 - start:.2%}" height="14" fill="{colour}"/>'
        for start, colour in zip(starts, key.bar, strict=True)
    )
    ticks = "".join(
        f'<rect x="{place:.2%}" y="14" width="1" height="4"/>'
        f'<text x="{place:.2%}" y="31">{text(label)}</text>'
        for place, label in key.ticks
    )
    outline = '<rect width="100%" height="14" fill="none" stroke="#8794a1"/>'
    return f'<p>{text(key.unit)}</p><svg class="bar">{colours}{outline}{ticks}</svg>'
