"""Takes the winds of an HRW netCDF file as references."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from nwcd.io.netcdf.wind_reader import read_winds
from nwcd.model.instruments import SATELLITES
from nwcd.model.sonde import ReferenceKind, References, ReferenceWinds
from nwcd.model.wind_values import wrap_longitude


def read_hrw_netcdf(path: Path) -> References:
    found = read_winds(path)
    winds = found.winds
    wavelength_um = np.full(len(winds), np.nan)
    if satellite := SATELLITES.get(found.satellite):
        for channel in satellite.channels:
            wavelength_um[found.channels == channel.name] = channel.wavelength_um
    references = ReferenceWinds.of(
        len(winds),
        time_s=winds.end_time_s,
        lat_deg=winds.lat_deg,
        lon_deg=wrap_longitude(winds.lon_deg),
        pressure_pa=winds.pressure_pa,
        u_ms=winds.u_ms,
        v_ms=winds.v_ms,
        quality=np.where(np.isnan(winds.qi_forecast), winds.qi_no_forecast, winds.qi_forecast),
        wavelength_um=wavelength_um,
    )
    return References(references, kind=ReferenceKind.WINDS, format="HRW netCDF")
