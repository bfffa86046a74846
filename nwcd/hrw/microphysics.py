"""The correction from a cloud's top to the level that it moves with (HRW ATBD 2.2.2.7)."""

from __future__ import annotations

import numpy as np

from nwcd.hrw._kernels.codes import ICE, LIQUID
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.traits import MicrophysicsTable

# Tables 7 and 8, in hPa: without a water path; at no path; for each kg m-2; the most.
# fmt: off
_MSG = {
    "visible":  {ICE: (51, -14, 48, 51),  LIQUID: (16, -42, 226, 38)},
    "infrared": {ICE: (10, -16, 37, 108), LIQUID: (9, -36, 251, 21)},
    "vapour":   {ICE: (-7, -29, 34, 86),  LIQUID: (-56, -109, 202, -5)},
}
_OTHERS = {
    "visible":  {ICE: (11, -33, 66, 11),  LIQUID: (88, 12, 480, 88)},
    "infrared": {ICE: (45, -2, 38, 79),   LIQUID: (78, 0, 465, 78)},
    "vapour":   {ICE: (20, -11, 29, 63),  LIQUID: (50, -8, 161, 50)},
}
# fmt: on
_TABLES = {MicrophysicsTable.MSG: _MSG, MicrophysicsTable.OTHERS: _OTHERS}
# Levels above these are moved down: by a fixed step, or by a cubic in the pressure.
_HIGHEST_HPA = 88
_HIGHEST_STEP_HPA = 97
_HIGH_HPA = 230
_RELOCATION = (0.00004295, -0.02105417, 2.53726626, 7.33016013)


def correction_pa(
    table: MicrophysicsTable, channel: Channel, pressure_pa: Array, phase: Array, path_kg_m2: Array
) -> Array:
    """Return what to add to the pressure, in Pa.

    Liquid and ice cloud is corrected for its water path. Any wind that then lies above 230 hPa is
    moved down. The result is NaN where neither applies.
    """
    kind = "visible" if channel.solar else "vapour" if channel.vapour else "infrared"
    hpa = np.full(len(phase), np.nan)
    for state, (without, start, slope, most) in _TABLES[table][kind].items():
        fitted = np.where(
            np.isnan(path_kg_m2), without, np.minimum(start + slope * path_kg_m2, most)
        )
        hpa = np.where(phase == state, fitted, hpa)
    for_path = np.nan_to_num(hpa)
    level = pressure_pa / 100 + for_path
    relocation = np.where(level < _HIGHEST_HPA, _HIGHEST_STEP_HPA, np.polyval(_RELOCATION, level))
    return 100 * np.where(level < _HIGH_HPA, for_path + relocation, hpa)
