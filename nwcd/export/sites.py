"""A table for each slot and region: what the products and forecasts say at named places."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from nwcd.config.sites import Site
from nwcd.export.site_fields import site_fields
from nwcd.export.site_samples import Sample, Source, read_source, site_pixel
from nwcd.io.gis.tables import Row, write_csv, write_json
from nwcd.model.errors import ConfigError, InputError
from nwcd.store.layout import iso, product_name

SITE_FORMATS = ("csv", "json", "geojson")
_PRODUCT = "SITES"
_PLACE_COLUMNS = ("site", "latitude", "longitude", "slot")


def export_sites(
    paths: Iterable[Path],
    sites: Sequence[Site],
    folder: Path,
    format: str = "csv",
    *,
    on_outside: Callable[[str], None] | None = None,
    on_refusal: Callable[[InputError], None] | None = None,
) -> list[Path]:
    """Write ``S_NWC_SITES_...`` for each slot and region that holds a site.

    Sites that no file holds raise ConfigError, and a file that cannot be used InputError, before
    anything is written. With ``on_outside`` or ``on_refusal``, that is told and the rest goes on.
    """
    if format not in SITE_FORMATS:
        raise ConfigError(f"format: sites go to geojson, csv or json, not to {format!r}")
    sources = _read_sources(paths, sites, on_refusal)
    if sources and (message := _outside(sites, sources)):
        if on_outside is None:
            raise ConfigError(message)
        on_outside(message)
    slots: dict[tuple[str, str, datetime], list[Source]] = defaultdict(list)
    for source in sources:
        if source.samples:
            slots[source.satellite, source.region, source.slot].append(source)
    return [_write(slots[key], sites, folder, format) for key in sorted(slots)]


def _read_sources(
    paths: Iterable[Path], sites: Sequence[Site], on_refusal: Callable[[InputError], None] | None
) -> list[Source]:
    sources = []
    passed_over = []
    for path in paths:
        try:
            source = read_source(path, sites)
        except InputError as error:
            if on_refusal is None:
                raise
            on_refusal(error)
            continue
        if source is None:
            passed_over.append(path)
        else:
            sources.append(source)
    if passed_over and not sources:
        raise InputError(passed_over[0], "it has nothing for sites; give a product or a forecast")
    return sources


def _outside(sites: Sequence[Site], sources: Sequence[Source]) -> str:
    """Say in one line which sites no file holds, and why."""
    grids = {source.grid for source in sources}
    regions = " and ".join(sorted({source.region for source in sources}))
    satellites = " and ".join(sorted({source.satellite for source in sources}))
    faults = []
    for site in sites:
        if any(site_pixel(site, grid) for grid in grids):
            continue
        in_sight = any(np.isfinite(grid.pixel(site.lat, site.lon)[0]) for grid in grids)
        where = f"outside the region {regions}" if in_sight else f"off the disk of {satellites}"
        faults.append(
            f"the site {site.name!r} (latitude {site.lat:g}, longitude {site.lon:g}) is {where}"
        )
    return "; ".join(faults)


def _write(sources: Sequence[Source], sites: Sequence[Site], folder: Path, format: str) -> Path:
    first = sources[0]
    # These two come from the file's attributes, which may hold anything.
    satellite, region = (re.sub(r"[^\w-]", "", text) for text in (first.satellite, first.region))
    path = folder / product_name(_PRODUCT, satellite, region, first.tag, first.slot, f".{format}")
    rows = _rows(sources, sites)
    if format == "csv":
        write_csv(path, list(rows[0]), rows, names=["site"])
    elif format == "geojson":
        write_json(path, {"type": "FeatureCollection", "features": list(map(_feature, rows))})
    else:
        about = {"satellite": first.satellite, "region": first.region, "slot": iso(first.slot)}
        write_json(path, {**about, "sites": _by_site(rows)})
    return path


def _rows(sources: Sequence[Source], sites: Sequence[Site]) -> list[Row]:
    slot = sources[0].slot
    merged: dict[tuple[str, int], dict[str, Sample]] = defaultdict(dict)
    for source in sources:
        for key, samples in source.samples.items():
            merged[key].update(samples)
    variables = {name for samples in merged.values() for name in samples}
    leads = sorted({lead for _, lead in merged})
    return [
        {
            "site": site.name,
            "latitude": site.lat,
            "longitude": site.lon - 360 if site.lon > 180 else site.lon,
            "slot": iso(slot),
            "lead_minutes": lead,
            "valid_time": iso(slot + timedelta(minutes=lead)),
            **site_fields(merged[site.name, lead], variables, lead),
        }
        for site in sites
        for lead in leads
        if (site.name, lead) in merged
    ]


def _feature(row: Row) -> dict[str, object]:
    point = {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]}
    return {"type": "Feature", "geometry": point, "properties": row}


def _by_site(rows: Sequence[Row]) -> list[dict[str, object]]:
    tables: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        tables[row["site"]].append(row)
    return [
        {
            "name": name,
            "latitude": table[0]["latitude"],
            "longitude": table[0]["longitude"],
            "leads": [{k: v for k, v in row.items() if k not in _PLACE_COLUMNS} for row in table],
        }
        for name, table in tables.items()
    ]
