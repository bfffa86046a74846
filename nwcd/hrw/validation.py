"""The model's wind at each wind's level, and at the level of best fit (HRW ATBD 2.3.1)."""

from __future__ import annotations

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels.validation import best_fit
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.winds import Winds


def reference_winds(winds: Winds, reference: Nwp, settings: HrwSettings) -> dict[str, Array]:
    profiles = Profiles(reference, winds.end_lat_deg, winds.end_lon_deg)
    levels = {"nwp": winds.pressure_pa}
    columns = {}
    if settings.NWPVAL_NWPBESTFITLEVEL:
        model = reference.u_ms, reference.v_ms, reference.pressure_pa
        levels["best_fit"] = best_fit(*model, profiles.y, profiles.x, winds.u_ms, winds.v_ms)
        columns["best_fit_pressure_pa"] = levels["best_fit"]
    for name, pressure in levels.items():
        columns[f"{name}_u_ms"] = profiles.at_pressure(reference.u_ms, pressure)
        columns[f"{name}_v_ms"] = profiles.at_pressure(reference.v_ms, pressure)
    return columns
