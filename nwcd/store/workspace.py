"""The files through which jobs hand arrays to one another, in a slot's working folder."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.model.nwp import Nwp
from nwcd.model.product import Product, Variable
from nwcd.model.scene import Geometry, Image, Scene
from nwcd.model.winds import ChannelWinds, Sectors, Winds
from nwcd.store.bundle import load_bundle, save_bundle

_VERSION = 1


def save_geometry(path: Path, geometry: Geometry) -> None:
    save_bundle(path, "geometry", _VERSION, {"grid": asdict(geometry.grid)}, _arrays(geometry))


def load_geometry(path: Path) -> Geometry:
    bundle = load_bundle(path, "geometry", _VERSION)
    return Geometry(Grid(**bundle.meta["grid"]), **bundle.arrays)


def save_setup(
    work: Path, satellite: str, slot: datetime, geometry_file: Path, sun: tuple[Array, Array]
) -> None:
    """Store the sun's zenith and azimuth, and which cached geometry the slot uses."""
    relative = os.path.relpath(geometry_file, work)
    meta = {"satellite": satellite, "slot": slot.isoformat(), "geometry": relative}
    zenith, azimuth = sun
    save_bundle(work / "setup", "setup", _VERSION, meta, {"zenith": zenith, "azimuth": azimuth})


def save_image(work: Path, image: Image, *, fine: bool = False) -> None:
    path = work / f"{'fine' if fine else 'image'}-{image.channel.name}"
    save_bundle(path, "image", _VERSION, {"grid": asdict(image.grid)}, _arrays(image))


def save_image_lacks(work: Path, channel: str, lacks: Iterable[str]) -> None:
    """Store what is wrong with a channel, also with one that gave no image."""
    save_bundle(work / f"lacks-{channel}", "lacks", _VERSION, {"lacks": list(lacks)}, {})


def load_image_lacks(work: Path, channel: str) -> tuple[str, ...]:
    """Return what the decoding job found wrong with a channel: nothing, if it left no record."""
    try:
        return tuple(load_bundle(work / f"lacks-{channel}", "lacks", _VERSION).meta["lacks"])
    except FileNotFoundError:
        return ()


def load_scene(work: Path) -> Scene:
    """Map the slot's geometry and every channel decoded so far. Raises FileNotFoundError."""
    setup = load_bundle(work / "setup", "setup", _VERSION)
    satellite = SATELLITES[setup.meta["satellite"]]

    def images(prefix: str) -> dict[str, Image]:
        found = {}
        for channel in satellite.channels:
            if (path := work / f"{prefix}-{channel.name}").exists():
                bundle = load_bundle(path, "image", _VERSION)
                found[channel.name] = Image(channel, Grid(**bundle.meta["grid"]), **bundle.arrays)
        return found

    return Scene(
        satellite=satellite,
        slot=datetime.fromisoformat(setup.meta["slot"]),
        geometry=load_geometry(work / setup.meta["geometry"]),
        sun_zenith_deg=setup.arrays["zenith"],
        sun_azimuth_deg=setup.arrays["azimuth"],
        images=images("image"),
        fine_images=images("fine"),
    )


def save_nwp(work: Path, nwp: Nwp, name: str = "nwp") -> None:
    meta = _scalars(nwp) | {
        "estimated": sorted(nwp.estimated),
        "run": nwp.run.isoformat() if nwp.run else None,
    }
    save_bundle(work / name, "nwp", _VERSION, meta, _arrays(nwp))


def load_nwp(work: Path, name: str = "nwp") -> Nwp | None:
    """Map the slot's NWP. ``nwp-analysis`` exists only if an analysis was wanted and found."""
    if not (work / name).exists():
        return None
    bundle = load_bundle(work / name, "nwp", _VERSION)
    meta = bundle.meta
    meta["estimated"] = frozenset(meta["estimated"])
    meta["run"] = datetime.fromisoformat(meta["run"]) if meta["run"] else None
    fields: dict[str, Any] = meta | bundle.arrays
    return Nwp(**fields)


def save_product(work: Path, product: Product) -> None:
    everything = {**product.variables, **product.palettes}
    meta = _scalars(product) | {
        "slot": product.slot.isoformat(),
        "grid": asdict(product.grid),
        "variables": {name: _to_json(v.attributes) for name, v in product.variables.items()},
        "palettes": {name: _to_json(v.attributes) for name, v in product.palettes.items()},
    }
    arrays = {name: variable.counts for name, variable in everything.items()}
    save_bundle(work / f"product-{product.name}", "product", _VERSION, meta, arrays)


def load_products(work: Path, names: Iterable[str]) -> dict[str, Product]:
    """Map those of the named products that the slot has."""
    found = {}
    for name in names:
        if (path := work / f"product-{name}").exists():
            bundle = load_bundle(path, "product", _VERSION)
            meta = bundle.meta
            for group in ("variables", "palettes"):
                described = meta[group].items()
                meta[group] = {k: Variable(bundle.arrays[k], _from_json(a)) for k, a in described}
            meta |= {"slot": datetime.fromisoformat(meta["slot"]), "grid": Grid(**meta["grid"])}
            found[name] = Product(**meta)
    return found


_WIND_TABLES: dict[str, type[Sectors]] = {"winds": Winds, "trajectories": Sectors, "steps": Sectors}


def save_winds(work: Path, found: ChannelWinds) -> None:
    meta = {key: value for key, value in _scalars(found).items() if key not in _WIND_TABLES}
    meta["initial_slot"] = found.initial_slot.isoformat()
    arrays = {
        f"{table}.{name}": values
        for table in _WIND_TABLES
        for name, values in getattr(found, table).columns().items()
    }
    save_bundle(work / f"winds-{found.scale}-{found.channel}", "winds", _VERSION, meta, arrays)


def load_winds(work: Path) -> list[ChannelWinds]:
    """Map the winds of every scale and channel found so far. A first slot has none."""
    found = []
    for path in sorted(work.glob("winds-*")):
        bundle = load_bundle(path, "winds", _VERSION)
        meta = bundle.meta
        for table, kind in _WIND_TABLES.items():
            own = bundle.under(f"{table}.")
            meta[table] = kind.of(len(own["lat_deg"]), **own)
        meta["initial_slot"] = datetime.fromisoformat(meta["initial_slot"])
        meta["initial_coverage_s"] = tuple(meta["initial_coverage_s"])
        found.append(ChannelWinds(**meta))
    return found


def _arrays(record: Any) -> dict[str, Array]:
    values = {entry.name: getattr(record, entry.name) for entry in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _scalars(record: Any) -> dict[str, Any]:
    values = {entry.name: getattr(record, entry.name) for entry in fields(record)}
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in values.items()
        if not isinstance(value, np.ndarray)
    }


def _to_json(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Keep each number's type: readers unpack by the type of ``scale_factor``."""
    stored = dict(attributes)
    for name, value in attributes.items():
        if not isinstance(value, str):
            numbers = np.asarray(value)
            stored[name] = [numbers.dtype.str, numbers.tolist()]
    return stored


def _from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    attributes = dict(stored)
    for name, value in stored.items():
        if not isinstance(value, str):
            dtype, numbers = value
            attributes[name] = np.array(numbers, dtype)[()]
    return attributes
