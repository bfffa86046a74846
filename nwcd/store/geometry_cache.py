"""A region's unchanging geometry: computed once, and then kept in the cache."""

from __future__ import annotations

import hashlib
from dataclasses import astuple
from pathlib import Path

from nwcd.geo.geometry import make_geometry
from nwcd.geo.grid import Grid
from nwcd.model.errors import InputError
from nwcd.model.scene import Geometry
from nwcd.store.workspace import load_geometry, save_geometry

_KEY_DIGITS = 24


def cached_geometry(grid: Grid, cache: Path) -> tuple[Geometry, Path]:
    """Return a grid's geometry, and the file that holds it."""
    # Adding 0.0 turns -0.0 into 0.0.
    rounded = [round(term, 1) + 0.0 if isinstance(term, float) else term for term in astuple(grid)]
    key = hashlib.sha256(repr(rounded).encode()).hexdigest()[:_KEY_DIGITS]
    path = cache / f"geometry-{key}"
    try:
        geometry = load_geometry(path)
        path.touch()
    except (FileNotFoundError, InputError):
        geometry = make_geometry(grid)
        save_geometry(path, geometry)
    return geometry, path
