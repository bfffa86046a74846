"""The demo's weather and configuration."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from nwcd.runtime.atomic import write_text
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import ANVIL, CIRRUS, STRATOCUMULUS, Air, Vapour, Weather
from nwcd.store.layout import Layout

_CHANNELS = ("VIS06", "NIR16", "IR039", "WV062", "WV074", "IR085", "IR112", "IR123")
_SLOTS = 6


def simulate_demo(layout: Layout, config: Path, first_line: str) -> None:
    layers = (
        replace(STRATOCUMULUS, swirl_ms=4),
        replace(CIRRUS, swirl_ms=9),
        replace(ANVIL, swirl_ms=9),
    )
    weather = Weather((27.5, -81.0), layers=layers, vapour=Vapour(swirl_ms=9), air=Air(297), seed=4)
    layout.make_folders()
    names = ", ".join(f'"{name}"' for name in _CHANNELS)
    write_text(
        config,
        f'{first_line}, from simulated data.\nsatellite = "GOES16"\nchannels = [{names}]\n\n'
        '[[regions]]\nid = "demo"\n\n[hrw]\nAMV_BANDS = ["IR112", "WV062", "WV074"]\n\n[exim]\n'
        'clear_sky = "fill"\n\n'
        "[daemon]\npictures = true\n",
    )
    Feed(weather, _CHANNELS, (300, 400)).write(layout.root, range(_SLOTS))
