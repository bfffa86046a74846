"""The jobs that write the winds as BUFR."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.nwc import write_nwc_trajectories, write_nwc_winds
from nwcd.io.bulletin import Bulletin
from nwcd.model.arrays import Array
from nwcd.model.events.winds import WINDS_WITHHELD
from nwcd.model.nwp import Nwp
from nwcd.model.winds import ChannelWinds, Sectors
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
    """Leave out the heights that rest on the standard atmosphere, which fills the rest."""
    if not len(found.winds):
        return found

    def inside(sectors: Sectors) -> Array:
        return nwp.reaches(sectors.end_lat_deg, sectors.end_lon_deg)

    steps_inside = inside(found.steps).reshape(len(found.winds), -1)
    kept = inside(found.winds) & steps_inside.all(axis=1)
    sectors = found.trajectories
    sound = inside(sectors) & np.isin(sectors.trajectory_id, found.winds.trajectory_id[kept])
    if kept.all() and sound.all():
        return found
    return replace(
        found,
        winds=found.winds.take(kept),
        trajectories=sectors.take(_last_unbroken(sectors.trajectory_id, sound)),
        steps=found.steps.take(kept.repeat(steps_inside.shape[1])),
    )


def _last_unbroken(trajectory_id: Array, sound: Array) -> Array:
    """Mark the sectors from which on their trajectory has only sound ones."""
    ends = np.flatnonzero(np.diff(trajectory_id, append=-1))
    own_end = ends.repeat(np.diff(ends, prepend=-1))
    unsound_so_far = np.cumsum(~sound)
    return np.asarray(sound & (unsound_so_far == unsound_so_far[own_end]))


def _without_jumps(bulletin: Bulletin) -> Bulletin:
    channels = tuple(found for found in bulletin.channels if not found.winds.image_jump.any())
    return replace(bulletin, channels=channels)
