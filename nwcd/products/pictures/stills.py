"""A region's latest pictures, each under a name that stays, with its title and key."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image

from nwcd.geo.grid import Grid
from nwcd.io.netcdf.gridded_winds import read_gridded_winds
from nwcd.model.gridded_winds import QUANTITIES
from nwcd.model.product import Variable
from nwcd.plot import frames
from nwcd.plot.frame_barbs import layer_barbs
from nwcd.plot.frame_keys import captioned, key_of
from nwcd.plot.scales import scale_of
from nwcd.products.contract import Request
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.products.pictures.reel import Reel
from nwcd.products.pictures.sources import WINDS, Maps, exported
from nwcd.runtime.atomic import atomic

_SPINS = ("divergence", "vorticity")  # they share a scale
_PA_PER_HPA = 100


def draw_stills(request: Request, reel: Reel, slot: datetime, latest: Mapping[str, Maps]) -> None:
    exim = request.config.exim
    region = request.region.id
    heading = f"{request.config.satellite} {region} {slot:%Y-%m-%d %H:%M} UTC"
    first_forecast = next(iter((*exim.channels, *exim.products)), "")

    def save(still: str, picture: Image.Image) -> None:
        with atomic(request.layout.status / f"{region}-{still}.png") as partial:
            frames.save(picture, partial)

    for still, name in (("winds", WINDS), ("cloud-type", "CT"), ("forecast", first_forecast)):
        if maps := latest.get(name):
            leads = (0, max(maps.by_lead)) if still == "forecast" else (0,)
            panels = {_caption(slot, n): _marked(reel, maps.by_lead[n], maps.grid) for n in leads}
            save(still, captioned(f"{heading}: {maps.title}", panels, maps.key))
    if path := exported(request, "HRW", GRIDDED_WINDS, slot):
        save("gridded-winds", _gridded_winds(reel, path, heading))


def _caption(slot: datetime, lead: int) -> str:
    valid = slot + timedelta(minutes=lead)
    return f"Forecast for {valid:%H:%M} (+{lead} min)" if lead else f"Observed at {valid:%H:%M}"


def _marked(reel: Reel, image: Image.Image, grid: Grid) -> Image.Image:
    marked = frames.stretched(image, grid)
    overlay = reel.overlay(grid)
    marked.paste(overlay, mask=overlay)
    return marked


def _gridded_winds(reel: Reel, path: Path, heading: str) -> Image.Image:
    gridded, _ = read_gridded_winds(path)
    layers_hpa = list(pairwise(gridded.layer_edges_pa / _PA_PER_HPA))
    scale = scale_of(_SPINS[0], {})
    panels = {}
    for layer, (top, bottom) in enumerate(layers_hpa):
        barbs = layer_barbs(gridded, layer)
        for name in _SPINS:
            values = getattr(gridded, QUANTITIES[name].field)[layer]
            panel = _marked(reel, frames.paint(Variable(values, {}), scale), gridded.grid)
            panel.paste(barbs, mask=barbs)
            remark = " (too few winds)" if np.isnan(values).all() else ""
            panels[f"{top:g} to {bottom:g} hPa: {name}{remark}"] = panel
    return captioned(f"{heading}: Gridded winds, in knots", panels, key_of(scale), len(layers_hpa))
