"""Points and lines as GeoJSON (RFC 7946)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from nwcd.io.gis.tables import Row, write_json

DEGREE_DECIMALS = 5  # about a metre
_DATE_LINE_DEG = 180.0

Position = tuple[float, float]  # longitude from -180 to 180, and latitude
Geometry = Mapping[str, Any]


def point(position: Position) -> Geometry:
    return {"type": "Point", "coordinates": position}


def line(positions: Sequence[Position]) -> Geometry:
    """Return a line through two or more positions, cut where it crosses the date line."""
    parts = [[positions[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(positions):
        if abs(next_lon - lon) > _DATE_LINE_DEG:
            edge = math.copysign(_DATE_LINE_DEG, lon)
            step = next_lon + 2 * edge - lon
            share = (edge - lon) / step if step else 0.0
            crossing_lat = round(lat + share * (next_lat - lat), DEGREE_DECIMALS)
            parts[-1].append((edge, crossing_lat))
            parts.append([(-edge, crossing_lat)])
        parts[-1].append((next_lon, next_lat))
    # A line that only touches the date line leaves a part of no length beyond it.
    parts = [part for part in parts if len(set(part)) > 1] or [[positions[0], positions[0]]]
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def write_geojson(path: Path, features: Iterable[tuple[Geometry, Row]]) -> None:
    listed = [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in features
    ]
    write_json(path, {"type": "FeatureCollection", "features": listed})
