"""Finds and reads the cloud tops that belong to a product or forecast."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np

from nwcd.export.mapping import apply_mapping, mapping_of
from nwcd.geo.map_grid import MapGrid
from nwcd.io.netcdf.image_file import ImageFile, open_images
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.product import Variable

ALTITUDE = "ctth_alti"
_NAME = re.compile(r"S_NWC_(?P<exim>EXIM-)?[^_]+_(?P<slot>.+Z)(?P<lead>_\d{3})?")
_PACKINGS = ("", ".bz2", ".gz", ".zip")
_NOT_CLOUD = re.compile(r"S_NWC_(HRW|iSHAI|sSHAI|PGE00)")


@contextmanager
def open_tops(file: ImageFile) -> Iterator[ImageFile]:
    """Yield the file itself if it has altitudes, or else its CTTH. Raises InputError."""
    if ALTITUDE in file.fields:
        yield file
        return
    with open_images(_find_tops(file)) as tops:
        if ALTITUDE not in tops.fields:
            raise InputError(tops.path, f"it lacks {ALTITUDE}, which parallax correction needs")
        if tops.slot != file.slot or MapGrid.of(tops.grid).crs != MapGrid.of(file.grid).crs:
            raise InputError(tops.path, f"it is not of the slot and view of {file.path.name}")
        yield tops


def altitude_m(tops: ImageFile, file: ImageFile, lead: int | None) -> Array:
    """Return the tops' altitudes on the grid of ``file``; NaN where there is none."""
    if lead not in tops.leads:
        raise InputError(tops.path, f"it lacks the lead {lead}, which parallax correction needs")
    field = tops.fields[ALTITUDE]
    top_m = Variable(tops.read(field, lead)[0], field.attributes).values()
    if tops.grid.matches(file.grid):
        return top_m
    mapping = mapping_of(tops.grid, MapGrid.of(file.grid), None)
    return apply_mapping(mapping, top_m, np.float32(np.nan))


def _find_tops(file: ImageFile) -> Path:
    if _NOT_CLOUD.match(file.stem):
        raise InputError(file.path, "it shows no clouds, so cloud tops cannot correct its parallax")
    name = _NAME.fullmatch(file.stem)
    if not name:
        raise InputError(file.path, "parallax correction needs its CTTH, which its name hides")
    start = f"S_NWC_{name['exim'] or ''}CTTH_{name['slot']}"
    names = [f"{start}{name['lead'] or ''}.nc"]
    if name["exim"]:
        names.append(f"{start}.nc")
    folder = file.path.absolute().parent
    for place, own, packing in product((folder, folder.parent / "CTTH"), names, _PACKINGS):
        if (path := place / f"{own}{packing}").exists():
            return path
    raise InputError(file.path, f"parallax correction needs {names[-1]} beside it or in ../CTTH")
