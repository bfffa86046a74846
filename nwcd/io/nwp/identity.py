"""Which quantity a GRIB field is, and on which kind of level."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from nwcd.io.nwp.messages import Field
from nwcd.model.nwp_quantities import HEIGHTS, Quantity, Vertical

# GRIB 2's discipline, category and number mean the same at every centre (WMO code table 4.2).
_BY_NUMBERS = {
    (0, 0, 0): Quantity.TEMPERATURE,
    (0, 0, 6): Quantity.DEW_POINT,
    (0, 0, 17): Quantity.SKIN_TEMPERATURE,
    (0, 1, 0): Quantity.SPECIFIC_HUMIDITY,
    (0, 1, 1): Quantity.RELATIVE_HUMIDITY,
    (0, 1, 2): Quantity.MIXING_RATIO,
    (0, 2, 2): Quantity.U,
    (0, 2, 3): Quantity.V,
    (0, 3, 0): Quantity.PRESSURE,
    (0, 3, 4): Quantity.GEOPOTENTIAL,
    (0, 3, 5): Quantity.HEIGHT,
    (0, 3, 6): Quantity.HEIGHT,
    (0, 3, 25): Quantity.LOG_PRESSURE,
    (0, 14, 1): Quantity.OZONE,
    (0, 14, 192): Quantity.OZONE,
    (2, 0, 7): Quantity.HEIGHT,
}
_FIRST_LOCAL_NUMBER = 192
# GRIB 1's table 2, as WMO defines it.
_BY_INDICATOR = {
    1: Quantity.PRESSURE,
    6: Quantity.GEOPOTENTIAL,
    7: Quantity.HEIGHT,
    8: Quantity.HEIGHT,
    11: Quantity.TEMPERATURE,
    17: Quantity.DEW_POINT,
    33: Quantity.U,
    34: Quantity.V,
    51: Quantity.SPECIFIC_HUMIDITY,
    52: Quantity.RELATIVE_HUMIDITY,
    53: Quantity.MIXING_RATIO,
}
_FIRST_LOCAL_TABLE = 128
_HARMONIE_TABLE = 253  # local, but it keeps WMO's numbers
# The numbers that each centre defines for itself need ecCodes' names.
_BY_SHORT_NAME = {
    "t": Quantity.TEMPERATURE,
    "2t": Quantity.SCREEN_TEMPERATURE,
    "dpt": Quantity.DEW_POINT,
    "skt": Quantity.SKIN_TEMPERATURE,
    "q": Quantity.SPECIFIC_HUMIDITY,
    "r": Quantity.RELATIVE_HUMIDITY,
    "u": Quantity.U,
    "v": Quantity.V,
    "pres": Quantity.PRESSURE,
    "sp": Quantity.PRESSURE,
    "z": Quantity.GEOPOTENTIAL,
    "gh": Quantity.HEIGHT,
    "h": Quantity.HEIGHT,
    "orog": Quantity.HEIGHT,
    "hsurf": Quantity.HEIGHT,
    "lnsp": Quantity.LOG_PRESSURE,
    "o3": Quantity.OZONE,
    "o3mr": Quantity.OZONE,
}


class _Level(Enum):
    GROUND = auto()
    ABOVE_GROUND = auto()  # m
    PRESSURE = auto()  # Pa
    HYBRID = auto()
    LAYER = auto()  # between two model levels


_NO_SURFACE = 255
# By GRIB 2's first and second fixed surface (WMO code table 4.5).
_BY_SURFACES = {
    (1, _NO_SURFACE): _Level.GROUND,
    (1, 1): _Level.GROUND,
    (1, 101): _Level.GROUND,  # ICON's orography: from the ground to sea level
    (100, _NO_SURFACE): _Level.PRESSURE,
    (103, _NO_SURFACE): _Level.ABOVE_GROUND,
    (105, _NO_SURFACE): _Level.HYBRID,
    (105, 105): _Level.LAYER,
    (150, 150): _Level.LAYER,
}
# By GRIB 1's type of level (WMO table 3), with the factor to Pa or m.
_BY_LEVEL_INDICATOR = {
    1: (_Level.GROUND, 1),
    100: (_Level.PRESSURE, 100),
    105: (_Level.ABOVE_GROUND, 1),
    109: (_Level.HYBRID, 1),
    110: (_Level.LAYER, 1),
    125: (_Level.ABOVE_GROUND, 0.01),
    210: (_Level.PRESSURE, 1),  # ECMWF's
}
_VERTICALS = {
    _Level.GROUND: Vertical.SURFACE,
    _Level.PRESSURE: Vertical.PRESSURE,
    _Level.HYBRID: Vertical.HYBRID,
    _Level.LAYER: Vertical.MODEL,
}
_AT_SURFACE = (
    Quantity.SKIN_TEMPERATURE,
    Quantity.SCREEN_TEMPERATURE,
    Quantity.PRESSURE,
    Quantity.LOG_PRESSURE,
    *HEIGHTS,
)
_AT_SCREEN = (Quantity.TEMPERATURE, Quantity.SCREEN_TEMPERATURE)
_SCREEN_HEIGHTS_M = (1, 2)  # the Met Office's 1.5 m is 1 or 2 in GRIB 1
_HIGHEST_GROUND_M2_S2 = 90_000
_LEVEL_DECIMALS = 6
_MISSING_WHOLE = 2**31 - 1  # as ecCodes gives it
_LOCAL_PASCAL_LEVEL = 210
_FEWEST_COEFFICIENTS = 4  # A and B of the two half levels around one level


@dataclass(frozen=True)
class Identity:
    quantity: Quantity
    vertical: Vertical
    level: float  # Pa, or the model level's number


def identify(field: Field) -> Identity | None:
    """Return None for a field that nwcd has no use for."""
    quantity = _quantity(field)
    if quantity is None or field.text("stepType", "") != "instant":
        return None
    if field.text("gridType") == "sh" or (found := _level(field)) is None:
        return None
    kind, level = found
    if kind is _Level.ABOVE_GROUND:
        lowest, highest = _SCREEN_HEIGHTS_M
        if lowest <= level <= highest and quantity in _AT_SCREEN:
            return Identity(Quantity.SCREEN_TEMPERATURE, Vertical.SURFACE, 0)
        if level != 0:
            return None
        kind = _Level.GROUND
    vertical = _VERTICALS[kind]
    if vertical is Vertical.HYBRID and level == 1 and _is_of_the_ground(field, quantity):
        vertical = Vertical.SURFACE
    if vertical is Vertical.SURFACE:
        if quantity is Quantity.TEMPERATURE:
            quantity = Quantity.SKIN_TEMPERATURE
        return Identity(quantity, vertical, 0) if quantity in _AT_SURFACE else None
    if vertical is Vertical.HYBRID and field.whole("NV", 0) < _FEWEST_COEFFICIENTS:
        vertical = Vertical.MODEL
    if vertical is Vertical.PRESSURE and level <= 0:
        return None
    return Identity(quantity, vertical, level)


def is_at_screen(field: Field) -> bool:
    """Say whether a field, of any quantity, is at the height of a thermometer screen."""
    found = _level(field)
    if found is None:
        return False
    kind, height_m = found
    lowest, highest = _SCREEN_HEIGHTS_M
    return kind is _Level.ABOVE_GROUND and lowest <= height_m <= highest


def level_aloft(field: Field) -> tuple[Vertical, float] | None:
    """Return the kind of level and the level of a field of any quantity, if it is of a profile."""
    found = _level(field)
    if found is None:
        return None
    kind, level = found
    if kind in (_Level.GROUND, _Level.ABOVE_GROUND) or level <= 0:
        return None
    if kind is _Level.HYBRID and field.whole("NV", 0) < _FEWEST_COEFFICIENTS:
        return Vertical.MODEL, level
    return _VERTICALS[kind], level


def _quantity(field: Field) -> Quantity | None:
    if field.whole("edition") == 2:
        numbers = (
            field.whole("discipline"),
            field.whole("parameterCategory", _FIRST_LOCAL_NUMBER),
            field.whole("parameterNumber", _FIRST_LOCAL_NUMBER),
        )
        if numbers in _BY_NUMBERS or max(numbers) < _FIRST_LOCAL_NUMBER:
            return _BY_NUMBERS.get(numbers)
    else:
        table = field.whole("table2Version")
        indicator = field.whole("indicatorOfParameter")
        if (table < _FIRST_LOCAL_TABLE or table == _HARMONIE_TABLE) and indicator in _BY_INDICATOR:
            return _BY_INDICATOR[indicator]
    return _BY_SHORT_NAME.get(field.text("shortName", ""))


def _level(field: Field) -> tuple[_Level, float] | None:
    """Return the kind of level, and its value in Pa or m, or its number."""
    if field.whole("edition") == 1:
        indicator = field.whole("indicatorOfTypeOfLevel")
        if indicator not in _BY_LEVEL_INDICATOR:
            return None
        if indicator == _LOCAL_PASCAL_LEVEL and field.text("typeOfLevel") != "isobaricInPa":
            return None
        kind, factor = _BY_LEVEL_INDICATOR[indicator]
        return kind, field.number("level") * factor
    first = field.whole("typeOfFirstFixedSurface", _NO_SURFACE)
    second = field.whole("typeOfSecondFixedSurface", _NO_SURFACE)
    if (first, second) not in _BY_SURFACES:
        return None
    kind = _BY_SURFACES[first, second]
    if kind is _Level.GROUND:
        return kind, 0
    value = field.whole("scaledValueOfFirstFixedSurface")
    if value == _MISSING_WHOLE:
        return None
    decimals = field.whole("scaleFactorOfFirstFixedSurface")
    if decimals == _MISSING_WHOLE:
        decimals = 0
    return kind, round(value / 10.0**decimals, _LEVEL_DECIMALS)


def _is_of_the_ground(field: Field, quantity: Quantity) -> bool:
    """ECMWF files its surface pressure and orography under model level 1, the top of the model.

    Only the values tell that orography from the top level's own geopotential.
    """
    if quantity is Quantity.GEOPOTENTIAL:
        field.points()
        return field.number("minimum") < _HIGHEST_GROUND_M2_S2
    return quantity is Quantity.LOG_PRESSURE
