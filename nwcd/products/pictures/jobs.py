"""The job that draws the status page's loops and latest pictures."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta

from nwcd.model.errors import InputError
from nwcd.products.contract import Request, Result
from nwcd.products.pictures.reel import Reel
from nwcd.products.pictures.sources import find_source, loop_names
from nwcd.products.pictures.stills import draw_stills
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
        shown = _past(request, reel, name, slot)
        maps = None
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
    draw_stills(request, reel, slot, latest)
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
