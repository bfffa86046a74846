"""Which quantity a GRIB field is, and on which kind of level."""

from __future__ import annotations

from dataclasses import dataclass

from nwcd.io.nwp.messages import Field

# GRIB 2's own numbers mean the same at every centre; GRIB 1 needs ecCodes' names.
_NUMBERS = {
    (0, 0, 0): "temperature", (0, 0, 6): "dew_point", (0, 0, 17): "skin",
    (0, 1, 0): "specific_humidity",
    (0, 1, 1): "relative_humidity", (0, 1, 2): "mixing_ratio", (0, 2, 2): "u", (0, 2, 3): "v",
    (0, 3, 0): "pressure", (0, 3, 4): "geopotential", (0, 3, 5): "height", (0, 3, 6): "height",
    (0, 3, 25): "log_pressure", (0, 14, 1): "ozone", (0, 14, 192): "ozone", (2, 0, 7): "height",
}  # fmt: skip
_NAMES = {
    "t": "temperature", "2t": "screen", "dpt": "dew_point", "skt": "skin", "q": "specific_humidity",
    "r": "relative_humidity", "u": "u", "v": "v", "pres": "pressure", "sp": "pressure",
    "z": "geopotential",
    "gh": "height", "h": "height", "orog": "height", "lnsp": "log_pressure", "o3": "ozone",
    "o3mr": "ozone",
}  # fmt: skip
_LEVELS = {
    "isobaricInhPa": "pressure", "isobaricInPa": "pressure", "hybrid": "hybrid",
    "surface": "surface",
    "generalVerticalLayer": "model", "hybridLayer": "model",
}  # fmt: skip
_AT_SURFACE = ("skin", "screen", "pressure", "log_pressure", "height", "geopotential")


@dataclass(frozen=True)
class Identity:
    quantity: str
    vertical: str  # pressure, hybrid, model or surface
    level: float  # Pa, or the model level's number

    @property
    def key(self) -> str:
        return f"{self.quantity}/{self.vertical}"


def identify(field: Field) -> Identity | None:
    """Return None for a field that nwcd has no use for."""
    numbers = (255, 255, 255)
    if field.whole("edition") == 2:
        numbers = (
            field.whole("discipline"),
            field.whole("parameterCategory"),
            field.whole("parameterNumber"),
        )
    quantity = _NUMBERS.get(numbers) or (
        _NAMES.get(field.text("shortName")) if max(numbers) >= 192 else None
    )
    if quantity is None or field.text("stepType") != "instant" or field.text("gridType") == "sh":
        return None
    kind, level = field.text("typeOfLevel"), field.number("level")
    vertical = _LEVELS.get(kind)
    if kind == "heightAboveGround" and level == 2 and quantity in ("temperature", "screen"):
        return Identity("screen", "surface", 0)
    # ECMWF files its surface pressure and orography under model level 1.
    filed_above = (
        vertical == "hybrid" and level == 1 and quantity in ("log_pressure", "geopotential")
    )
    if vertical == "surface" or filed_above or (kind == "heightAboveGround" and level == 0):
        quantity = "skin" if quantity == "temperature" else quantity
        return Identity(quantity, "surface", 0) if quantity in _AT_SURFACE else None
    if vertical == "hybrid" and field.whole("NV", 0) < 4:
        vertical = "model"  # without coefficients, each level needs a pressure field
    if vertical is None or (vertical == "pressure" and level <= 0):
        return None
    return Identity(quantity, vertical, level * 100 if kind == "isobaricInhPa" else level)
