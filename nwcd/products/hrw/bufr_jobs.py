"""The jobs that write the winds as BUFR."""

from __future__ import annotations

from nwcd.io.bufr.iwwg import write_iwwg
from nwcd.io.bufr.nwc import write_nwc_trajectories, write_nwc_winds
from nwcd.products.contract import Request, Result
from nwcd.products.hrw.netcdf_jobs import between_winds, gather, write_each

_WRITERS = {"WIND": write_nwc_winds, "TRAJ": write_nwc_trajectories, "WINDIWWG": write_iwwg}


def write_bufr(request: Request) -> Result:
    bulletins = [bulletin for bulletin in gather(request) if len(bulletin)]
    if why := between_winds(request):
        return Result(skipped=why)
    if not bulletins:
        return Result(skipped="no winds")
    if not bulletins[0].nwp_levels:
        return Result(skipped="heights from a standard atmosphere must not reach an assimilation")
    return Result(
        write_each(request, bulletins, _WRITERS[request.item], f"HRW-{request.item}", ".bufr")
    )
