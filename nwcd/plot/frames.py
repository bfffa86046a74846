"""Quick maps for the status page, by palette look-up: images, and landmarks to lay over them."""

from __future__ import annotations

from functools import cache, lru_cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.product import Variable
from nwcd.plot.colours import BORDERS, CLEAR_SKY, NO_DATA
from nwcd.plot.landmarks import Label, landmarks, strokes
from nwcd.plot.scales import Scale

_NO_DATA_SHADE = 255
_CLEAR_SHADE = 254
_MAP_PIXELS = 720  # along the longer side
_OVERSAMPLING = 2  # Pillow's lines are jagged, so they are drawn larger and then reduced
_COARSEST_WITH_PROVINCES_M = 3500  # a map's pixel; beyond it they would hide the weather
_FONT_PIXELS = 15
_LABEL_INSET = 3
_SITE_RADIUS = 3
_HALO = "#000000b0"


def map_size(grid: Grid) -> tuple[int, int]:
    """Return the width and height at which a grid is shown."""
    width_m = grid.columns * grid.dx_m
    height_m = grid.rows * grid.dy_m
    pixel_m = max(width_m, height_m) / _MAP_PIXELS
    return max(round(width_m / pixel_m), 1), max(round(height_m / pixel_m), 1)


def on_map(grid: Grid, points: Array) -> Array:
    """Convert rows of (column, row) to the map's pixels, counted from its corner."""
    return np.asarray((points + 0.5) * map_size(grid) / (grid.columns, grid.rows))


def paint(variable: Variable, scale: Scale, clear: Array | None = None) -> Image.Image:
    """Colour an image, thinned if it is finer than a map. ``clear`` explains missing values."""
    counts = thinned(variable.counts)
    if counts.dtype.kind in "iu" and counts.size > 256**counts.itemsize:
        unsigned = f"u{counts.itemsize}"
        every_count = np.arange(256**counts.itemsize, dtype=unsigned).view(counts.dtype)
        table = scale.shade(Variable(every_count, variable.attributes).values(), _NO_DATA_SHADE)
        shades = table.take(counts.view(unsigned))
    else:
        shades = scale.shade(Variable(counts, variable.attributes).values(), _NO_DATA_SHADE)
    if clear is not None:
        shades[(shades == _NO_DATA_SHADE) & thinned(clear)] = _CLEAR_SHADE
    palette = np.zeros((256, 3), np.uint8)
    palette[: len(scale.colours)] = scale.colours
    palette[_NO_DATA_SHADE] = ImageColor.getrgb(NO_DATA)
    palette[_CLEAR_SHADE] = ImageColor.getrgb(CLEAR_SKY)
    image = Image.fromarray(shades)
    image.putpalette(palette.tobytes())
    return image


def thinned(values: Array) -> Array:
    """Keep the pixel nearest to each of the map's, so that classes are never blended."""
    step = max(values.shape) / _MAP_PIXELS
    if step <= 1:
        return values
    for axis, size in enumerate(values.shape):
        kept = max(round(size / step), 1)
        values = values.take(((np.arange(kept) + 0.5) * size / kept).astype(int), axis)
    return values


def stretched(image: Image.Image, grid: Grid) -> Image.Image:
    """Return a copy in RGB, at the map's size."""
    return image.resize(map_size(grid), Image.Resampling.NEAREST).convert("RGB")


@lru_cache(maxsize=16)
def overlay(grid: Grid, sites: tuple[Label, ...] = ()) -> Image.Image:
    """Return the landmarks on a transparent map. It is shared: do not draw on it."""
    marks = landmarks(grid)
    width, height = map_size(grid)
    wide = grid.columns * grid.dx_m / width > _COARSEST_WITH_PROVINCES_M
    provinces = marks.provinces[:0] if wide else marks.provinces
    large = Image.new("RGBA", (width * _OVERSAMPLING, height * _OVERSAMPLING))
    pen = ImageDraw.Draw(large)
    for lines, colour, thickness in (
        (marks.graticule, "#8fa3b8c0", 1),
        (provinces, "#00000070", 4),
        (provinces, "#ffe9a8a0", 2),
        (marks.countries, _HALO, 4),
        (marks.coasts, _HALO, 4),
        (marks.countries, "#ffe9a8", 2),
        (marks.coasts, BORDERS, 2),
    ):
        for stroke in strokes(on_map(grid, lines) * _OVERSAMPLING):
            pen.line(stroke.ravel().tolist(), colour, thickness)
    image = large.reduce(_OVERSAMPLING)
    pen = ImageDraw.Draw(image)
    for label in (*marks.latitudes, *marks.longitudes):
        _write(pen, image.size, label.text, on_map(grid, np.array([label.column, label.row])))
    for site in sites:
        place = on_map(grid, np.array([site.column, site.row]))
        pen.ellipse([*(place - _SITE_RADIUS), *(place + _SITE_RADIUS)], "white", "black")
        _write(pen, image.size, site.text, place - (0, _FONT_PIXELS))
    return image


@cache
def font() -> ImageFont.FreeTypeFont:
    """Return Matplotlib's font: Pillow's own lacks accents and superscripts."""
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(path, _FONT_PIXELS)


def save(image: Image.Image, path: Path) -> None:
    image.save(path, "PNG", compress_level=1)


def _write(pen: ImageDraw.ImageDraw, size: tuple[int, int], text: str, centre: Array) -> None:
    """Write about a point, or as near to it as the map's edge allows."""
    reach = np.array([font().getlength(text), _FONT_PIXELS]) / 2 + _LABEL_INSET
    x, y = np.clip(centre, reach, size - reach)
    pen.text((x, y), text, "white", font(), "mm", stroke_width=2, stroke_fill="#000000")
