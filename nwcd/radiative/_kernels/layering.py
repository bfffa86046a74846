"""Makes a whole column of thin layers, from space to the ground, out of a profile's levels.

A column is an array (level, quantity), with the top first and gases as shares by volume.
"""

import math

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

PRESSURE = 0
TEMPERATURE = 1
VAPOUR = 2
OZONE = 3
QUANTITIES = 4

_THICKEST_PA = 5500.0
_THICKEST_SHARE = 0.3  # of the pressure at the layer's base
_MOST_PARTS = 24
SPARE_LEVELS = 160  # room for the levels that a column gains by cutting and topping up
_LEAST_PA = 0.01
_FARTHEST_GROUND = 1.5  # its pressure over that of the last level above it
_CLOSEST_RATIO = 0.9  # of a standard level's pressure to that of the profile's top
_LEAST_VAPOUR = 1e-7
_LEAST_OZONE = 1e-12
_LAPSE_EXPONENT = 0.19  # T goes as this power of pressure at 6.5 K/km
_VAPOUR_EXPONENT = 2.0  # and vapour's share as this, which roughly keeps the relative humidity
_VAPOUR_PER_MASS = 1.607828  # the molar mass of dry air over that of water
_OZONE_PER_MASS = 0.603448


@kernel
def fill_column(
    pressure_pa: Array,
    temperature_k: Array,
    humidity: Array,
    ozone: Array,
    surface_pa: float,
    standard: Array,
    column: Array,
    place: Array,
) -> int:
    """Fill ``column``, and ``place`` with each given level's row in it. Return its length.

    Levels below the ground are not read, and their place is the ground's. The length is 0 if a
    value above the ground is missing, or the levels end far above it. Missing ozone is the
    standard atmosphere's.
    """
    if not pressure_pa[0] < surface_pa:
        return 0
    level = np.empty(QUANTITIES)
    count = 0
    above_ground = 0
    for k in range(len(pressure_pa)):
        if not pressure_pa[k] <= surface_pa:
            break
        if not math.isfinite(pressure_pa[k] + temperature_k[k] + humidity[k]):
            return 0
        if count + 2 * _MOST_PARTS > len(column):  # only levels out of order come to this
            return 0
        vapour = humidity[k] * _VAPOUR_PER_MASS / (1 + (_VAPOUR_PER_MASS - 1) * humidity[k])
        level[PRESSURE] = max(pressure_pa[k], _LEAST_PA)
        level[TEMPERATURE] = temperature_k[k]
        level[VAPOUR] = max(vapour, _LEAST_VAPOUR)
        level[OZONE] = ozone[k] * _OZONE_PER_MASS
        if k == 0:
            count = _top_up(level, standard, column)
        count = _descend(level, column, count)
        place[k] = count - 1
        above_ground += 1
    ratio = surface_pa / level[PRESSURE]
    if ratio > _FARTHEST_GROUND:
        return 0
    if ratio > 1:
        level[PRESSURE] = surface_pa
        level[TEMPERATURE] *= ratio**_LAPSE_EXPONENT
        level[VAPOUR] *= ratio**_VAPOUR_EXPONENT
        count = _descend(level, column, count)
    place[above_ground:] = count - 1
    _fill_ozone(standard, column, count)
    return count


@kernel
def _top_up(top: Array, standard: Array, column: Array) -> int:
    """Put the standard atmosphere above the profile, bent to meet its top. Return the rows used."""
    count = 0
    while count < len(standard) - 1 and standard[count, PRESSURE] < _CLOSEST_RATIO * top[PRESSURE]:
        count += 1
    warmer_k = top[TEMPERATURE] - standard[count, TEMPERATURE]
    moister = top[VAPOUR] / standard[count, VAPOUR]
    for k in range(count):
        nearness = standard[k, PRESSURE] / top[PRESSURE]
        column[k, PRESSURE] = standard[k, PRESSURE]
        column[k, TEMPERATURE] = standard[k, TEMPERATURE] + nearness * warmer_k
        column[k, VAPOUR] = standard[k, VAPOUR] * moister ** (nearness * nearness)
        column[k, OZONE] = standard[k, OZONE]
    return count


@kernel
def _descend(level: Array, column: Array, count: int) -> int:
    """Append a level, after as many between as keep the layers thin. Return the new length."""
    if count > 0:
        last = count - 1
        thickest_pa = min(_THICKEST_PA, _THICKEST_SHARE * level[PRESSURE])
        parts = min(
            math.ceil((level[PRESSURE] - column[last, PRESSURE]) / thickest_pa), _MOST_PARTS
        )
        for part in range(1, parts):
            share = part / parts
            for quantity in (PRESSURE, VAPOUR):
                start = column[last, quantity]
                column[count, quantity] = start * (level[quantity] / start) ** share
            for quantity in (TEMPERATURE, OZONE):
                start = column[last, quantity]
                column[count, quantity] = start + (level[quantity] - start) * share
            count += 1
    for quantity in range(QUANTITIES):
        column[count, quantity] = level[quantity]
    return count + 1


@kernel
def _fill_ozone(standard: Array, column: Array, count: int) -> None:
    """Make the ozone positive on every level."""
    row = 0
    for k in range(count):
        if not math.isnan(column[k, OZONE]):
            column[k, OZONE] = max(column[k, OZONE], _LEAST_OZONE)
            continue
        while row < len(standard) - 2 and standard[row + 1, PRESSURE] < column[k, PRESSURE]:
            row += 1
        span_pa = standard[row + 1, PRESSURE] - standard[row, PRESSURE]
        share = min(max((column[k, PRESSURE] - standard[row, PRESSURE]) / span_pa, 0.0), 1.0)
        column[k, OZONE] = (1 - share) * standard[row, OZONE] + share * standard[row + 1, OZONE]
