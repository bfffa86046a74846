"""The demo's weather and configuration."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from nwcd.runtime.atomic import write_text
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import ANVIL, CIRRUS, STRATOCUMULUS, TYPICAL_ERRORS, Air, Vapour, Weather
from nwcd.store.layout import Layout

_CHANNELS = ("VIS06", "NIR16", "IR039", "WV062", "WV074", "IR085", "IR112", "IR123")
_SLOTS = 6
_WEATHER = Weather(
    centre=(27.5, -81.0),
    layers=(
        replace(STRATOCUMULUS, swirl_ms=4),
        replace(CIRRUS, swirl_ms=9),
        replace(ANVIL, swirl_ms=9),
    ),
    vapour=Vapour(swirl_ms=9),
    air=Air(surface_k=297),
    seed=4,
    noise_k=0.15,
    model_errors=TYPICAL_ERRORS,
    bias_k=0.3,
    gain_error=0.03,
    ragged=True,
)
FEED = Feed(_WEATHER, _CHANNELS, size=(300, 400))


def simulate_demo(layout: Layout, config: Path, first_line: str) -> None:
    layout.make_folders()
    names = ", ".join(f'"{name}"' for name in _CHANNELS)
    write_text(
        config,
        f'{first_line}, from simulated data.\nsatellite = "GOES16"\nchannels = [{names}]\n\n'
        '[[regions]]\nid = "demo"\n\n[hrw]\nAMV_BANDS = ["IR112", "WV062", "WV074"]\n\n[exim]\n'
        'clear_sky = "fill"\nmembers = 12\n\n'
        "[daemon]\npictures = true\n",
    )
    FEED.write(layout.root, range(_SLOTS))
