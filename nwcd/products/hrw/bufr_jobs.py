"""The jobs that write the winds as BUFR."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.nwc import write_nwc_trajectories, write_nwc_winds
from nwcd.io.bulletin import Bulletin
from nwcd.model.events.winds import WINDS_WITHHELD
from nwcd.model.nwp import Nwp
from nwcd.model.winds import ChannelWinds
from nwcd.products.contract import Request, Result
from nwcd.products.hrw.netcdf_jobs import between_winds, gather, write_each
from nwcd.store.workspace import load_nwp

_WRITERS = {"WIND": write_nwc_winds, "TRAJ": write_nwc_trajectories, "WINDIWWG": write_iwwg}


def write_bufr(request: Request) -> Result:
    bulletins = [bulletin for bulletin in gather(request) if len(bulletin)]
    if why := between_winds(request):
        return Result(skipped=why)
    if not bulletins:
        return Result(skipped="no winds")
    nwp = load_nwp(request.work)
    if nwp is None or nwp.standard or bulletins[0].nwp_doubtful:
        source = "an incomplete model run" if bulletins[0].nwp_levels else "a standard atmosphere"
        why = f"heights from {source} must not reach an assimilation"
        note = WINDS_WITHHELD(product=request.item, winds=_count(bulletins), reason=why)
        return Result(notes=(note,), skipped=why)
    steady = [_without_jumps(bulletin) for bulletin in bulletins]
    sound = [
        replace(bulletin, channels=tuple(_within(found, nwp) for found in bulletin.channels))
        for bulletin in steady
    ]
    withheld = {
        "the image has jumped": _count(bulletins) - _count(steady),
        "they lie beyond the NWP": _count(steady) - _count(sound),
    }
    reasons = [why for why, count in withheld.items() if count]
    notes = tuple(
        WINDS_WITHHELD(product=request.item, winds=withheld[why], reason=why) for why in reasons
    )
    sound = [bulletin for bulletin in sound if len(bulletin)]
    paths = write_each(request, sound, _WRITERS[request.item], f"HRW-{request.item}", ".bufr")
    return Result(paths, notes, skipped="" if paths else " and ".join(reasons))


def _count(bulletins: list[Bulletin]) -> int:
    return sum(map(len, bulletins))


def _within(found: ChannelWinds, nwp: Nwp) -> ChannelWinds:
    """Leave out the winds whose heights rest on the standard atmosphere that fills the rest."""
    kept = nwp.reaches(found.winds.end_lat_deg, found.winds.end_lon_deg)
    if kept.all():
        return found
    steps_each = len(found.steps) // len(kept)
    own_sectors = np.isin(found.trajectories.trajectory_id, found.winds.trajectory_id[kept])
    return replace(
        found,
        winds=found.winds.take(kept),
        trajectories=found.trajectories.take(own_sectors),
        steps=found.steps.take(kept.repeat(steps_each)),
    )


def _without_jumps(bulletin: Bulletin) -> Bulletin:
    channels = tuple(found for found in bulletin.channels if not found.winds.image_jump.any())
    return replace(bulletin, channels=channels)
