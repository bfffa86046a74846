"""The key to a quick map, and pictures that carry their own title and key."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw

from nwcd.model.arrays import Array
from nwcd.plot import frames
from nwcd.plot.colours import CLEAR_SKY, NO_DATA
from nwcd.plot.scales import Scale
from nwcd.store.loops import Key

_BAR_COLOURS = 48
# Lengths are in pixels.
_GAP = 12
_LINE = 20
_SWATCH = 14
_KEY_WIDTH = 120
_CLASSES_WIDTH = 310
_BAR_HEIGHT = 260
_LEAST_WIDTH = 720  # for the title
_INK = "#1c2733"


def key_of(scale: Scale, *, clear: bool = False) -> Key:
    """With ``clear``, the map tells a clear sky from a gap."""
    blanks = [(CLEAR_SKY, "Clear")] if clear else []
    blanks.append((NO_DATA, "No data"))
    if scale.class_names:
        return Key(
            classes=[*zip(map(_hex, scale.colours), scale.class_names, strict=True), *blanks]
        )
    middles = ((np.arange(_BAR_COLOURS) + 0.5) * len(scale.colours) / _BAR_COLOURS).astype(int)
    bar = [_hex(colour) for colour in scale.colours[middles]]
    return Key(unit=scale.unit, bar=bar, ticks=scale.ticks, classes=blanks)


def captioned(title: str, maps: Mapping[str, Image.Image], key: Key, rows: int = 1) -> Image.Image:
    """Set maps of one size in rows, each under its caption, with the key to their right."""
    width, height = next(iter(maps.values())).size
    top = _GAP + 2 * _LINE
    columns = len(maps) // rows
    row_height = height + _GAP + _LINE
    key_left = _GAP + columns * (width + _GAP)
    key_height = _LINE * len(key.classes) + (_BAR_HEIGHT + 2 * _LINE if key.bar else 0)
    whole_width = max(key_left + (_KEY_WIDTH if key.bar else _CLASSES_WIDTH), _LEAST_WIDTH)
    whole_height = top + max(rows * row_height - _LINE, key_height)
    picture = Image.new("RGB", (whole_width, whole_height), "white")
    pen = ImageDraw.Draw(picture)
    pen.text((_GAP, _GAP), title, _INK, frames.font())
    for number, (caption, image) in enumerate(maps.items()):
        row, column = divmod(number, columns)
        x = _GAP + column * (width + _GAP)
        y = top + row * row_height
        pen.text((x, y - _LINE), caption, _INK, frames.font())
        picture.paste(image, (x, y))
    _draw_key(pen, key, key_left, top)
    return picture


def _draw_key(pen: ImageDraw.ImageDraw, key: Key, left: int, top: int) -> None:
    right = left + _SWATCH

    def label(text: str, y: float) -> None:
        pen.text((right + _GAP / 2, y), text, _INK, frames.font(), "lm")

    if key.bar:
        label(key.unit, top)
        top += _LINE
        bottom = top + _BAR_HEIGHT
        for number, colour in enumerate(key.bar):
            pen.rectangle((left, top + _BAR_HEIGHT * number / len(key.bar), right, bottom), colour)
        pen.rectangle((left, top, right, bottom), outline=_INK)
        for place, text in key.ticks:
            label(text, top + place * _BAR_HEIGHT)
        top = bottom + _LINE
    for colour, name in key.classes:
        pen.rectangle((left, top, right, top + _SWATCH), colour, _INK)
        label(name, top + _SWATCH / 2)
        top += _LINE


def _hex(colour: Array) -> str:
    return "#" + bytes(colour.tolist()).hex()
