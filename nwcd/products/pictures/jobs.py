"""The job that draws the status page's loops and latest pictures."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta

from nwcd.model.errors import InputError
from nwcd.plot import frames
from nwcd.plot.frame_keys import captioned
from nwcd.products.contract import Request, Result
from nwcd.products.gridded_winds.declaration import GRIDDED_WINDS
from nwcd.products.pictures.reel import Reel
from nwcd.products.pictures.sources import WINDS, Maps, exported, find_source, loop_names
from nwcd.runtime.atomic import atomic
from nwcd.store.loops import Frame, Loop

_PAST = timedelta(hours=1)


def draw_slot(request: Request) -> Result:
    """Move the region's loops on to this slot, and replace its latest pictures."""
    reel = Reel(request)
    slot = request.slot
    if reel.earlier and slot < reel.earlier.slot <= slot + _PAST:
        slot = reel.earlier.slot  # a late slot fills its gap, and does not turn the loops back
    loops = []
    latest = {}
    lacks = []
    for name in loop_names(request):
        shown, maps = _past(request, reel, name, slot), None
        try:
            if source := find_source(request, name, slot):
                maps = latest[name] = source.paint(True)
                shown += reel.add(name, slot, source, maps)
        except InputError as error:
            lacks.append(f"no picture of {name}: {error}")
        if maps:
            loops.append(Loop(name=name, title=maps.title, key=maps.key, frames=shown))
        elif shown and reel.earlier:  # this slot lacks the product, whose past is still of use
            earlier = (loop for loop in reel.earlier.loops if loop.name == name)
            loops += [loop.model_copy(update={"frames": shown}) for loop in earlier]
    reel.publish(slot, loops)
    _draw_stills(request, reel, slot, latest)
    return Result(degraded=tuple(lacks))


def _past(request: Request, reel: Reel, name: str, slot: datetime) -> list[Frame]:
    """Return the observations of the hour before a slot, and draw those that are not yet drawn."""
    cadence = request.config.cadence
    shown = []
    for back in range(_PAST // cadence, 0, -1):
        earlier = slot - back * cadence
        # Retention may take a file at any time, and a bad one was reported in its own slot.
        with suppress(InputError, FileNotFoundError):
            if source := find_source(request, name, earlier):
                drawn = reel.observation(name, earlier, source)
                shown += [drawn] if drawn else reel.add(name, earlier, source, source.paint(False))
    return shown


def _draw_stills(request: Request, reel: Reel, slot: datetime, latest: dict[str, Maps]) -> None:
    config = request.config
    region = request.region.id
    status = request.layout.status
    first_forecast = next(iter((*config.exim.channels, *config.exim.products)), "")
    for still, name in (("winds", WINDS), ("cloud-type", "CT"), ("forecast", first_forecast)):
        if (maps := latest.get(name)) is None:
            continue
        captions = {0: f"Observed at {slot:%H:%M}"}
        if still == "forecast" and (lead := max(maps.by_lead)):
            captions[lead] = f"Forecast for {slot + timedelta(minutes=lead):%H:%M} (+{lead} min)"
        overlay = reel.overlay(maps.grid)
        panels = {}
        for lead, caption in captions.items():
            panels[caption] = frames.stretched(maps.by_lead[lead], maps.grid)
            panels[caption].paste(overlay, mask=overlay)
        title = f"{config.satellite} {region} {slot:%Y-%m-%d %H:%M} UTC: {maps.title}"
        with atomic(status / f"{region}-{still}.png") as partial:
            frames.save(captioned(title, panels, maps.key), partial)
    if gridded := exported(request, "HRW", GRIDDED_WINDS, slot):
        from nwcd.plot.files import draw_file  # Matplotlib's figures are slow to import

        draw_file(gridded, status / f"{region}-gridded-winds.png")
