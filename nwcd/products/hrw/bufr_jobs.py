"""The jobs that write the winds as BUFR."""

from __future__ import annotations

from dataclasses import replace

from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.nwc import write_nwc_trajectories, write_nwc_winds
from nwcd.io.bulletin import Bulletin
from nwcd.model.events.winds import WINDS_WITHHELD
from nwcd.products.contract import Request, Result
from nwcd.products.hrw.netcdf_jobs import between_winds, gather, write_each

_WRITERS = {"WIND": write_nwc_winds, "TRAJ": write_nwc_trajectories, "WINDIWWG": write_iwwg}


def write_bufr(request: Request) -> Result:
    bulletins = [bulletin for bulletin in gather(request) if len(bulletin)]
    if why := between_winds(request):
        return Result(skipped=why)
    if not bulletins:
        return Result(skipped="no winds")
    if bulletins[0].nwp_doubtful or not bulletins[0].nwp_levels:
        source = "an incomplete model run" if bulletins[0].nwp_levels else "a standard atmosphere"
        why = f"heights from {source} must not reach an assimilation"
        note = WINDS_WITHHELD(product=request.item, winds=sum(map(len, bulletins)), reason=why)
        return Result(notes=(note,), skipped=why)
    sound = [_without_jumps(bulletin) for bulletin in bulletins]
    sound = [bulletin for bulletin in sound if len(bulletin)]
    paths = write_each(request, sound, _WRITERS[request.item], f"HRW-{request.item}", ".bufr")
    withheld = sum(map(len, bulletins)) - sum(map(len, sound))
    if not withheld:
        return Result(paths)
    why = "the image has jumped"
    note = WINDS_WITHHELD(product=request.item, winds=withheld, reason=why)
    return Result(paths, (note,), skipped="" if paths else why)


def _without_jumps(bulletin: Bulletin) -> Bulletin:
    channels = tuple(found for found in bulletin.channels if not found.winds.image_jump.any())
    return replace(bulletin, channels=channels)
