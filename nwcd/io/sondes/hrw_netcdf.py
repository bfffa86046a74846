"""Takes the winds of an HRW netCDF file as references."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.model.sonde import ReferenceKind, References, ReferenceWinds


def read_hrw_netcdf(path: Path) -> References:
    winds = read_winds(path).winds
    references = ReferenceWinds.of(
        len(winds),
        time_s=winds.end_time_s,
        lat_deg=winds.lat_deg,
        lon_deg=winds.lon_deg,
        pressure_pa=winds.pressure_pa,
        u_ms=winds.u_ms,
        v_ms=winds.v_ms,
        quality=np.where(np.isnan(winds.qi_forecast), winds.qi_no_forecast, winds.qi_forecast),
    )
    return References(references, kind=ReferenceKind.WINDS, format="HRW netCDF")
