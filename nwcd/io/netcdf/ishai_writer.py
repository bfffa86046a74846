"""The sounder's water and indices under the names of NWC/GEO's iSHAI, which satpy reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.config.configuration import Operator
from nwcd.geo.grid import Grid
from nwcd.io.netcdf.dataset import create_netcdf, set_attributes, write_grid, write_images
from nwcd.io.netcdf.product_writer import write_palettes
from nwcd.io.netcdf.sounding_writer import STATUS_ATTRIBUTES, Field, describe
from nwcd.model.arrays import Array
from nwcd.model.product import Variable
from nwcd.sounder.on_grid import Status

_DRY_TO_MOIST = ((255, 255, 217), (161, 218, 180), (65, 182, 196), (34, 94, 168), (8, 29, 88))
_BLUE_TO_RED = ((33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43))
_RED_TO_BLUE = _BLUE_TO_RED[::-1]
_VALID_RANGE = np.array([-1e4, 1e4], np.float32)  # cuts nothing; satpy's palettes need one
_DIFFERENCES = (-8, -4, 0, 4, 8)
_OZONE_DIFFERENCES = (-60, -30, 0, 30, 60)
# By the sSHAI product's name: iSHAI's, the colours, and the values that they stand for.
ISHAI_FIELDS = {
    "tpw": ("tpw", _DRY_TO_MOIST, (0, 18, 35, 52, 70)),
    "bl": ("bl", _DRY_TO_MOIST, (0, 9, 18, 27, 36)),
    "ml": ("ml", _DRY_TO_MOIST, (0, 10, 20, 30, 40)),
    "hl": ("hl", _DRY_TO_MOIST, (0, 2, 4, 6, 8)),
    "li": ("li", _RED_TO_BLUE, (-10, -4, 0, 8, 20)),
    "ki": ("ki", _BLUE_TO_RED, (-20, 0, 15, 28, 40)),
    "shw": ("shw", _RED_TO_BLUE, (-10, -4, 0, 8, 20)),
    "skin_temperature": ("skt", _BLUE_TO_RED, (243, 263, 283, 303, 323)),
    "toz": ("toz", _BLUE_TO_RED, (200, 250, 300, 400, 500)),
}


def write_ishai(
    path: Path,
    grid: Grid,
    operator: Operator,
    attributes: Mapping[str, Any],
    fields: Sequence[Field],
    status: Array,
) -> None:
    """Write each of ``ISHAI_FIELDS`` and its difference; those not given are all missing."""
    given = {(field.name, field.minus_model): field.values for field in fields}
    missing = np.full(grid.shape, np.nan, np.float32)
    lat, _ = grid.latlon(np.arange(grid.rows)[:, None], np.arange(grid.columns))
    flags = np.where(np.isnan(lat), Status.SPACE, status).astype(np.uint8)
    palettes = {}
    with create_netcdf(path, operator) as dataset:
        set_attributes(dataset, attributes)
        write_grid(dataset, grid)
        for name, (short, colours, stops) in ISHAI_FIELDS.items():
            differences = _OZONE_DIFFERENCES if name == "toz" else _DIFFERENCES
            palettes[f"ishai_{short}_pal"] = _palette(short, colours, stops)
            palettes[f"ishai_diff{short}_pal"] = _palette(f"diff{short}", _BLUE_TO_RED, differences)
            for own, minus_model in ((f"ishai_{short}", False), (f"ishai_diff{short}", True)):
                about = describe(name, minus_model)
                about["_FillValue"] = np.float32(np.nan)
                about["valid_range"] = _VALID_RANGE
                about["ancillary_variables"] = f"{own}_pal"
                values = given.get((name, minus_model), missing)
                write_images(dataset, own, values, ("ny", "nx"), about)
        write_images(dataset, "ishai_status_flag", flags, ("ny", "nx"), STATUS_ATTRIBUTES)
        write_palettes(dataset, palettes)


def _palette(short: str, colours: Sequence[Sequence[int]], stops: Sequence[int]) -> Variable:
    """Return a colour for each whole value, shading from stop to stop."""
    values = np.arange(stops[0], stops[-1] + 1)
    shades = np.stack([np.interp(values, stops, part) for part in np.transpose(colours)], 1)
    about = {
        "long_name": f"RGB palette for ishai_{short}",
        "units": "1",
        "colormodel": "RGB",
        "palette_meanings": " ".join(map(str, values)),
    }
    return Variable(shades.round().astype(np.uint8), about)
