"""Which quantity a GRIB field is, and on which kind of level."""

from __future__ import annotations

from dataclasses import dataclass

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
# GRIB 1, and the numbers that each centre defines for itself, need ecCodes' names.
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
    "lnsp": Quantity.LOG_PRESSURE,
    "o3": Quantity.OZONE,
    "o3mr": Quantity.OZONE,
}
_BY_TYPE_OF_LEVEL = {
    "isobaricInhPa": Vertical.PRESSURE,
    "isobaricInPa": Vertical.PRESSURE,
    "hybrid": Vertical.HYBRID,
    "surface": Vertical.SURFACE,
    "generalVerticalLayer": Vertical.MODEL,
    "hybridLayer": Vertical.MODEL,
}
_AT_SURFACE = (
    Quantity.SKIN_TEMPERATURE,
    Quantity.SCREEN_TEMPERATURE,
    Quantity.PRESSURE,
    Quantity.LOG_PRESSURE,
    *HEIGHTS,
)
_AT_SCREEN = (Quantity.TEMPERATURE, Quantity.SCREEN_TEMPERATURE)
_SCREEN_HEIGHT_M = 2
# ECMWF files its surface pressure and orography under model level 1.
_FILED_UNDER_LEVEL_ONE = (Quantity.LOG_PRESSURE, Quantity.GEOPOTENTIAL)
_FEWEST_COEFFICIENTS = 4  # A and B of the two half levels around one level


@dataclass(frozen=True)
class Identity:
    quantity: Quantity
    vertical: Vertical
    level: float  # Pa, or the model level's number


def identify(field: Field) -> Identity | None:
    """Return None for a field that nwcd has no use for."""
    quantity = _quantity(field)
    if quantity is None or field.text("stepType") != "instant" or field.text("gridType") == "sh":
        return None
    type_of_level = field.text("typeOfLevel")
    level = field.number("level")
    vertical = _BY_TYPE_OF_LEVEL.get(type_of_level)
    if type_of_level == "heightAboveGround":
        if level == _SCREEN_HEIGHT_M and quantity in _AT_SCREEN:
            return Identity(Quantity.SCREEN_TEMPERATURE, Vertical.SURFACE, 0)
        if level == 0:
            vertical = Vertical.SURFACE
    if vertical is Vertical.HYBRID and level == 1 and quantity in _FILED_UNDER_LEVEL_ONE:
        vertical = Vertical.SURFACE
    if vertical is Vertical.SURFACE:
        if quantity is Quantity.TEMPERATURE:
            quantity = Quantity.SKIN_TEMPERATURE
        return Identity(quantity, vertical, 0) if quantity in _AT_SURFACE else None
    if vertical is Vertical.HYBRID and field.whole("NV", 0) < _FEWEST_COEFFICIENTS:
        vertical = Vertical.MODEL
    if vertical is None or (vertical is Vertical.PRESSURE and level <= 0):
        return None
    if type_of_level == "isobaricInhPa":
        level *= 100
    return Identity(quantity, vertical, level)


def _quantity(field: Field) -> Quantity | None:
    if field.whole("edition") == 2:
        numbers = (
            field.whole("discipline"),
            field.whole("parameterCategory"),
            field.whole("parameterNumber"),
        )
        if numbers in _BY_NUMBERS or max(numbers) < _FIRST_LOCAL_NUMBER:
            return _BY_NUMBERS.get(numbers)
    return _BY_SHORT_NAME.get(field.text("shortName"))
