"""Writes images as Himawari Standard Data, or as JMA's HRIT with 4 km infrared pixels."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import SATELLITES
from nwcd.model.scene import Image
from nwcd.simulate.counts import (
    as_counts,
    full_scale,
    on_grid,
    radiance,
    touches,
    write_bytes,
    xrit,
)
from nwcd.simulate.observe import Scan

_SEGMENTS = 10
_ERROR = 65535
_OUTSIDE = 65534
_TOP = 16383
_LIGHT = 2.99792458e8
_PLANCK = 6.62607015e-34
_BOLTZMANN = 1.380649e-23
_HRIT_FACTOR = 10233128
_HRIT_PIXELS = 2750
_HRIT_NAMES = {"B03": "VIS", "B13": "IR1", "B15": "IR2", "B08": "IR3", "B07": "IR4"}


def hrit_disk() -> Grid:
    earth = SATELLITES["MSG1"]
    step = math.radians(2**16 / _HRIT_FACTOR) * earth.height_m
    corner = (1 - _HRIT_PIXELS / 2) * step, _HRIT_PIXELS / 2 * step
    return Grid(
        140.7,
        earth.height_m,
        earth.a_m,
        earth.b_m,
        "y",
        *corner,
        step,
        step,
        _HRIT_PIXELS,
        _HRIT_PIXELS,
    )


def write_hsd(
    folder: Path, scan: Scan, images: Mapping[str, Image], packed: bool = False
) -> Iterator[Path]:
    for image in images.values():
        channel = image.channel
        disk = Grid.full_disk(scan.satellite).refined(image.channel.fineness)
        gain = full_scale(channel) / _TOP
        counts = as_counts(radiance(image), gain, _TOP, _OUTSIDE)
        for segment, part in _segments(disk, image):
            area = f"FLDK_R{20 // channel.fineness:02d}_S{segment:02d}{_SEGMENTS}"
            name = (
                f"HS_H{scan.satellite.id[-2:]}_{scan.start:%Y%m%d_%H%M}_{channel.band}_{area}.DAT"
            )
            data = on_grid(counts, image.grid, part, _OUTSIDE).astype("<u2").tobytes()
            yield write_bytes(
                folder / name, _hsd_header(scan, image, disk, part, segment, gain) + data, packed
            )


def write_hrit(
    folder: Path, scan: Scan, images: Mapping[str, Image], packed: bool = False
) -> Iterator[Path]:
    """The scan's window is on `hrit_disk`. Only band 3 is finer.

    A window on `hrit_disk().refined(2)` gives EUMETCast's files, with every band at 2 km.
    """
    window_fineness = round(hrit_disk().dx_m / scan.window.dx_m)
    for image in images.values():
        channel = image.channel
        n = 4 if image.channel.band == "B03" and window_fineness == 1 else 1
        if (excess := channel.fineness // n) > 1:
            image = replace(
                image,
                grid=scan.window,
                values=image.values.reshape(scan.window.rows, excess, -1, excess).mean((1, 3)),
            )
        low, high = (0, 130) if channel.solar else (340, 140)
        counts = as_counts(image.values - low, (high - low) / 4095, 4095, _ERROR)
        table = (
            f"$HALFTONE:=12\r_NAME:={'VISIBLE' if channel.solar else 'INFRARED'}\r"
            f"_UNIT:={'ALBEDO(%)' if channel.solar else 'KELVIN'}\r"
        )
        n *= window_fineness
        disk = hrit_disk().refined(n)
        for segment, part in _segments(disk, image):
            first = (segment - 1) * part.rows + 1
            days = _days(scan.time_s(part.y_m[[0, -1]]))
            band = _HRIT_NAMES.get(channel.band, channel.band)
            name = f"IMG_DK01{band}_{scan.start:%Y%m%d%H%M}_{segment:03d}"
            records = {
                1: struct.pack(">BHHB", 16, part.columns, part.rows, 0),
                2: struct.pack(
                    ">32s4i",
                    b"GEOS(140.70)".ljust(32),
                    *[n * _HRIT_FACTOR] * 2,
                    *[disk.rows // 2] * 2,
                ),
                3: f"{table}0:={low:.2f}\r4095:={high:.2f}\r65535:={high:.2f}\r".encode(),
                4: name.encode(),
                128: struct.pack(">BBH", segment, _SEGMENTS, first),
                131: f"LINE:={first}\rTIME:={days[0]:.8f}\r"
                f"LINE:={first + part.rows - 1}\rTIME:={days[1]:.8f}\r".encode(),
            }
            data = on_grid(counts, image.grid, part, _ERROR).astype(">u2").tobytes()
            yield write_bytes(folder / name, xrit(0, records, data), packed)


def _segments(disk: Grid, image: Image) -> Iterator[tuple[int, Grid]]:
    lines = disk.rows // _SEGMENTS
    for segment in range(_SEGMENTS):
        if touches(image.grid, part := disk.window(segment * lines, 0, lines, disk.columns)):
            yield segment + 1, part


def _days(seconds: Array) -> Array:
    return seconds / 86400 + 40587


def _hsd_header(
    scan: Scan, image: Image, disk: Grid, part: Grid, segment: int, gain: float
) -> bytes:
    channel = image.channel
    days = _days(scan.time_s(part.y_m[[0, -1]]))
    first = (segment - 1) * part.rows + 1
    factor = round(2**16 / math.degrees(disk.dx_m / disk.height_m))
    centre = (disk.rows + 1) / 2
    orbit = (disk.height_m + disk.a_m) / 1000
    a = disk.a_m / 1000
    b = disk.b_m / 1000
    terms = [0.01] if channel.solar else [0, 1, 0, 0, 1, 0, _LIGHT, _PLANCK, _BOLTZMANN]
    gain *= (
        1 if channel.solar else 10 / channel.wavelength_um**2
    )  # from mW and wavenumbers to W and um
    timeline = scan.start.hour * 100 + scan.start.minute
    basic = 11, 0, scan.satellite.platform.encode(), b"nwcd", b"FLDK", timeline, *days, days[1]
    blocks = [  # each with its length
        (282, b""),
        (50, struct.pack("<HHH", 16, part.columns, part.rows)),
        (
            127,
            struct.pack(
                "<dIIffddd", disk.longitude_deg, factor, factor, centre, centre, orbit, a, b
            ),
        ),
        (139, struct.pack("<6d", days[0], disk.longitude_deg, 0, orbit, disk.longitude_deg, 0)),
        (
            147,
            struct.pack(
                f"<HdHHH{2 + len(terms)}d",
                channel.number,
                channel.wavelength_um,
                14,
                _ERROR,
                _OUTSIDE,
                gain,
                0,
                *terms,
            ),
        ),
        (259, b""),
        (47, struct.pack("<BBH", _SEGMENTS, segment, first)),
        (61, b""),
        (65, struct.pack("<HHdHd", 2, first, days[0], first + part.rows - 1, days[1])),
        (47, b""),
        (259, b""),
    ]
    blocks[0] = (
        282,
        struct.pack(
            "<HB16s16s4s2xHdddII",
            *basic,
            sum(size for size, _ in blocks),
            2 * part.rows * part.columns,
        ),
    )
    return b"".join(
        (struct.pack("<BH", n, size) + body).ljust(size, b"\0")
        for n, (size, body) in enumerate(blocks, 1)
    )
