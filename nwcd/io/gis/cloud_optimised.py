"""Lays images out as a cloud-optimised TIFF: all directories, then the tiles from the coarsest on.

GDAL's own writer takes several times as long, mostly to compress. So GDAL only describes the image,
in a file of one pixel, whose tags are carried over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from struct import Struct, pack
from typing import IO, NamedTuple

import numpy as np
from isal import isal_zlib

from nwcd.model.arrays import Array

TILE = 512
_LEVEL = 1
_CLASSIC_BYTES = 4_000_000_000  # of tiles: with more, offsets may not fit in 32 bits

# Tags and types of TIFF 6.0 and BigTIFF.
_SUBFILE_TYPE, _WIDTH, _HEIGHT = 254, 256, 257
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_BYTES = 322, 323, 324, 325
_OVERVIEW = 1  # a subfile type
# Bits, compression, colour model, bands, interleaving, predictor, colours, extra bands, number
# format and no-data value.
_OF_EVERY_LEVEL = (258, 259, 262, 277, 284, 317, 320, 338, 339, 42113)
_OF_THE_CRS = (34735, 34736, 34737)  # GeoTIFF's keys, their numbers and their text
_LONG, _LONG8 = 4, 16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8}

# By this note GDAL knows the layout, in which each tile stands between its size and its last bytes.
_NOTE = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s\0" % (len(_NOTE), _NOTE)
_GUARD_BYTES = 4  # before and after a tile


class _Tag(NamedTuple):
    type: int
    length: int  # in values
    data: bytes


@dataclass(frozen=True)
class _Dialect:
    signature: bytes
    counter: Struct  # of a directory's entries
    entry: Struct
    offset: Struct
    offset_type: int


_CLASSIC = _Dialect(b"II*\0", Struct("<H"), Struct("<HHI4s"), Struct("<I"), _LONG)
_BIG = _Dialect(b"II+\0\x08\0\0\0", Struct("<Q"), Struct("<HHQ8s"), Struct("<Q"), _LONG8)


@dataclass(frozen=True)
class _Level:
    tags: dict[int, _Tag]  # all but the tiles' offsets
    tiles: list[bytes]

    @property
    def spans(self) -> list[int]:
        """The bytes that each tile takes in the file."""
        return [len(tile) + 2 * _GUARD_BYTES for tile in self.tiles]


def write_cloud_optimised(file: IO[bytes], bands: Array, sample: bytes, crs_sample: bytes) -> None:
    """Write (bands, rows, columns) with overviews, and with the tags of ``sample``.

    That is a little-endian, classic TIFF of the same bands, in deflated tiles.
    ``crs_sample`` is another such TIFF, which gives the CRS.
    """
    crs_tags = {code: tag for code, tag in _tags_of(crs_sample).items() if code in _OF_THE_CRS}
    tags = _tags_of(sample) | crs_tags
    overview_tags = {code: tags[code] for code in _OF_EVERY_LEVEL if code in tags}
    overview_tags[_SUBFILE_TYPE] = _longs(_OVERVIEW)
    levels = [_level(bands, tags), *(_level(own, overview_tags) for own in _overviews(bands))]
    dialect = _BIG if sum(sum(level.spans) for level in levels) > _CLASSIC_BYTES else _CLASSIC
    # The head is as long wherever the tiles lie.
    head_bytes = len(_head(levels, dialect, first_tile=0))
    file.write(_head(levels, dialect, head_bytes))
    for level in reversed(levels):
        for tile in level.tiles:
            file.writelines((pack("<I", len(tile)), tile, tile[-_GUARD_BYTES:]))


def _overviews(bands: Array) -> Iterator[Array]:
    """Halve the image, without blending, until it fits one tile."""
    _, rows, columns = bands.shape
    factor = 1
    while max(rows, columns) > TILE * factor:
        factor *= 2
        yield bands.take(_sampled(rows, factor), 1).take(_sampled(columns, factor), 2)


def _sampled(length: int, factor: int) -> Array:
    """Return the rows or columns that an overview shows, which are those that GDAL's would."""
    count = -(-length // factor)
    return (np.arange(count) * (length / count) + 0.5).astype(np.intp)


def _level(bands: Array, tags: dict[int, _Tag]) -> _Level:
    _, rows, columns = bands.shape
    tiles = [
        _deflated(bands[:, top : top + TILE, left : left + TILE])
        for top in range(0, rows, TILE)
        for left in range(0, columns, TILE)
    ]
    sizes = {
        _WIDTH: _longs(columns),
        _HEIGHT: _longs(rows),
        _TILE_WIDTH: _longs(TILE),
        _TILE_HEIGHT: _longs(TILE),
        _TILE_BYTES: _longs(*map(len, tiles)),
    }
    return _Level(tags | sizes, tiles)


def _deflated(part: Array) -> bytes:
    """Compress a whole tile, with each pixel's bands together."""
    count, rows, columns = part.shape
    tile = np.zeros((TILE, TILE, count), part.dtype.newbyteorder("<"))
    tile[:rows, :columns] = np.moveaxis(part, 0, -1)
    return isal_zlib.compress(tile.data, _LEVEL)


def _head(levels: Sequence[_Level], dialect: _Dialect, first_tile: int) -> bytes:
    """Return all that precedes the tiles."""
    first_directory = len(dialect.signature) + dialect.offset.size + len(_PREAMBLE)
    head = dialect.signature + dialect.offset.pack(first_directory) + _PREAMBLE
    for number, level in enumerate(levels, 1):
        start = first_tile + sum(sum(coarser.spans) for coarser in levels[number:])
        places = accumulate(level.spans[:-1], initial=start + _GUARD_BYTES)
        offsets = b"".join(map(dialect.offset.pack, places))
        tags = level.tags | {_TILE_OFFSETS: _Tag(dialect.offset_type, len(level.tiles), offsets)}
        head += _directory(tags, dialect, len(head), last=number == len(levels))
    return head


def _directory(tags: dict[int, _Tag], dialect: _Dialect, start: int, *, last: bool) -> bytes:
    """Return a directory, followed by the values that do not fit in it."""
    entries = dialect.counter.pack(len(tags))
    end = start + len(entries) + len(tags) * dialect.entry.size + dialect.offset.size
    values = b""
    for code, tag in sorted(tags.items()):
        held = tag.data
        if len(held) > dialect.offset.size:
            held = dialect.offset.pack(end + len(values))
            values += tag.data + bytes(len(tag.data) % 2)  # offsets must be even
        entries += dialect.entry.pack(code, tag.type, tag.length, held)
    return entries + dialect.offset.pack(0 if last else end + len(values)) + values


def _tags_of(tiff: bytes) -> dict[int, _Tag]:
    (directory,) = _CLASSIC.offset.unpack_from(tiff, len(_CLASSIC.signature))
    (count,) = _CLASSIC.counter.unpack_from(tiff, directory)
    entries = tiff[directory + _CLASSIC.counter.size :][: count * _CLASSIC.entry.size]
    tags = {}
    for code, kind, length, held in _CLASSIC.entry.iter_unpack(entries):
        size = length * _TYPE_BYTES[kind]
        data = held if size <= len(held) else tiff[_CLASSIC.offset.unpack(held)[0] :]
        tags[code] = _Tag(kind, length, data[:size])
    return tags


def _longs(*numbers: int) -> _Tag:
    return _Tag(_LONG, len(numbers), pack(f"<{len(numbers)}I", *numbers))
