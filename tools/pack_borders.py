"""Packs Natural Earth's coasts and borders into nwcd/plot/borders.npz.

    pip install pyshp shapely
    python tools/pack_borders.py FOLDER

FOLDER holds, at any depth, the 1:10 million shapefiles named in `main`. They are in the public
domain; conda-forge has them as cartopy_offlinedata.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapefile
import shapely

from nwcd.plot.landmarks import STEPS_PER_DEGREE, VERSION

TOLERANCE_DEG = 0.01  # about half an infrared pixel
LONGEST_STEP_DEG = 0.5  # a border along a parallel is a curve to the satellite
SMALLEST_PROVINCES_DEG2 = 1.0  # a country's median; smaller ones would hide the weather
SMALLEST_LAKE_DEG = 0.5
FARTHEST_LATITUDE_DEG = 82  # that a geostationary satellite sees
OUTPUT = Path(__file__).parent.parent / "nwcd/plot/borders.npz"


def parts_of(shape: shapefile.Shape) -> list[np.ndarray]:
    return np.split(np.array(shape.points), list(shape.parts)[1:]) if shape.points else []


def lines_of(path: Path) -> list[np.ndarray]:
    return [part for shape in shapefile.Reader(path).iterShapes() for part in parts_of(shape)]


def inner_borders(path: Path) -> Iterator[np.ndarray]:
    """Yield the edges that two provinces of one country share, joined into lines."""
    countries = defaultdict(list)
    areas = defaultdict(list)
    for province in shapefile.Reader(path).iterShapeRecords(fields=["adm0_a3"]):
        areas[province.record[0]].append(shapely.geometry.shape(province.shape).area)
        for ring in parts_of(province.shape):
            points = ring.round(6) @ (1, 1j)
            edges = np.sort(np.stack([points[:-1], points[1:]], axis=1), axis=1)
            countries[province.record[0]].append(edges.view(float))
    for country, rings in countries.items():
        if np.median(areas[country]) < SMALLEST_PROVINCES_DEG2:
            continue
        edges, uses = np.unique(np.concatenate(rings), axis=0, return_counts=True)
        if (uses > 1).any():
            joined = shapely.line_merge(shapely.multilinestrings(edges[uses > 1].reshape(-1, 2, 2)))
            yield from map(shapely.get_coordinates, shapely.get_parts(joined))


def simplified(points: np.ndarray) -> np.ndarray:
    """Return a line as whole steps of latitude and longitude."""
    line = shapely.LineString(points).simplify(TOLERANCE_DEG).segmentize(LONGEST_STEP_DEG)
    return np.rint(np.array(line.coords)[:, ::-1] * STEPS_PER_DEGREE).astype(np.int32)


def main(folder: Path) -> None:
    paths = {path.stem: path for path in folder.rglob("*.shp")}
    lakes = lines_of(paths["ne_10m_lakes"])
    lakes = [shore for shore in lakes if np.ptp(shore, axis=0).max() >= SMALLEST_LAKE_DEG]
    layers = {
        "coasts": lines_of(paths["ne_10m_coastline"]) + lakes,
        "countries": lines_of(paths["ne_10m_admin_0_boundary_lines_land"]),
        "provinces": list(inner_borders(paths["ne_10m_admin_1_states_provinces_lakes"])),
    }
    packed = {"version": np.array(VERSION)}
    for kind, whole in layers.items():
        seen = [line for line in whole if np.abs(line[:, 1]).min() < FARTHEST_LATITUDE_DEG]
        lines = [simplified(line) for line in seen]
        packed[kind] = np.diff(np.concatenate(lines), axis=0, prepend=0).T.astype(np.int32, "C")
        packed[f"{kind}_lengths"] = np.array([len(line) for line in lines], np.int32)
    np.savez_compressed(OUTPUT, **packed)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
