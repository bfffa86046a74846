"""Lays out a cloud-optimised TIFF: every directory first, then the tiles, the coarsest first.

The tiles are deflated by ISA-L, several times as fast as by GDAL. The layout is that of OGC 21-026
and of GDAL's COG driver; the tags are those of TIFF 6.0.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, Any

import numpy as np
from isal import isal_zlib

from nwcd.model.arrays import Array

Tags = Mapping[Any, Array | str]  # by `Tag`, or by number


class Tag(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    SAMPLES_PER_PIXEL = 277
    PLANAR_CONFIGURATION = 284
    DATE_TIME = 306
    COLOUR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    GDAL_METADATA = 42112
    GDAL_NO_DATA = 42113


_TILE = 512
_LEVEL = 1
_LARGEST_CLASSIC_BYTES = 4_000_000_000  # of tiles; beyond that, offsets may outgrow 32 bits
_BYTE_BITS = 8
_WORD_BYTES = 2
_REPEATED_BYTES = 4
# Values of tags.
_REDUCED_IMAGE = 1
_DEFLATE = 8
_GREY = 1
_PALETTE = 3
_BY_PIXEL = 1
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
_FIELD_TYPES = {"|u1": 2, "<u2": 3, "<u4": 4, "<f8": 12, "<u8": 16}  # bytes are text
_OF_OVERVIEWS_TOO = (Tag.COLOUR_MAP, Tag.GDAL_NO_DATA)
# What GDAL reads to know the layout. It needs the last space to record a later edit.
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_PROMISES), _PROMISES)
_LEADER = struct.Struct("<I")


@dataclass(frozen=True)
class _Variant:
    """Classic TIFF or BigTIFF."""

    magic: bytes
    count: struct.Struct  # of a directory's entries
    offset: struct.Struct


_CLASSIC = _Variant(b"II*\0", struct.Struct("<H"), struct.Struct("<I"))
_BIG = _Variant(b"II+\0\x08\0\0\0", struct.Struct("<Q"), struct.Struct("<Q"))
_TAG_AND_TYPE = struct.Struct("<HH")


@dataclass(frozen=True)
class _Image:
    tags: Tags
    tiles: list[bytes]


def write_tiff(file: IO[bytes], bands: Array, tags: Tags) -> None:
    """Write (bands, rows, columns), with overviews down to one tile."""
    pixels = np.moveaxis(bands.astype(bands.dtype.newbyteorder("<"), copy=False), 0, -1)
    shared = {tag: tags[tag] for tag in _OF_OVERVIEWS_TOO if tag in tags}
    reduced = {**shared, Tag.SUBFILE_TYPE: _longs(_REDUCED_IMAGE)}
    images = [_image(pixels, tags), *(_image(own, reduced) for own in _overviews(pixels))]
    tile_bytes = sum(len(tile) for image in images for tile in image.tiles)
    variant = _BIG if tile_bytes > _LARGEST_CLASSIC_BYTES else _CLASSIC
    header_bytes = len(_header(images, variant, 0))
    file.write(_header(images, variant, header_bytes))
    for image in reversed(images):
        for tile in image.tiles:
            file.writelines((_LEADER.pack(len(tile)), tile, tile[-_REPEATED_BYTES:]))


def _overviews(pixels: Array) -> Iterator[Array]:
    """Halve an image until it fits one tile, taking the nearest pixel of the one before."""
    while max(pixels.shape[:2]) > _TILE:
        for axis in range(2):
            size = pixels.shape[axis]
            half = -(-size // 2)
            nearest = (np.arange(half) * (size / half) + 0.5).astype(np.intp)
            pixels = pixels.take(nearest, axis)
        yield pixels


def _image(pixels: Array, more_tags: Tags) -> _Image:
    rows, columns, samples = pixels.shape
    tags: dict[int, Array | str] = {
        Tag.WIDTH: _longs(columns),
        Tag.HEIGHT: _longs(rows),
        Tag.BITS_PER_SAMPLE: _shorts(_BYTE_BITS * pixels.itemsize, samples),
        Tag.COMPRESSION: _shorts(_DEFLATE),
        Tag.PHOTOMETRIC: _shorts(_PALETTE if Tag.COLOUR_MAP in more_tags else _GREY),
        Tag.SAMPLES_PER_PIXEL: _shorts(samples),
        Tag.PLANAR_CONFIGURATION: _shorts(_BY_PIXEL),
        Tag.TILE_WIDTH: _shorts(_TILE),
        Tag.TILE_HEIGHT: _shorts(_TILE),
        Tag.SAMPLE_FORMAT: _shorts(_SAMPLE_FORMATS[pixels.dtype.kind], samples),
    }
    if samples > 1:
        tags[Tag.EXTRA_SAMPLES] = _shorts(0, samples - 1)
    tiles = [
        _deflated(pixels[top : top + _TILE, left : left + _TILE])
        for top in range(0, rows, _TILE)
        for left in range(0, columns, _TILE)
    ]
    return _Image({**tags, **more_tags}, tiles)


def _deflated(piece: Array) -> bytes:
    rows, columns, samples = piece.shape
    tile = np.zeros((_TILE, _TILE, samples), piece.dtype)
    tile[:rows, :columns] = piece
    return isal_zlib.compress(tile.data, _LEVEL)


def _header(images: list[_Image], variant: _Variant, tiles_start: int) -> bytes:
    """Return all that comes before the tiles. Its length does not depend on ``tiles_start``."""
    placed: list[Tags] = []
    end = tiles_start
    for image in reversed(images):
        sizes = np.array([len(tile) for tile in image.tiles])
        ends = end + np.cumsum(_LEADER.size + sizes + _REPEATED_BYTES)
        offsets = (ends - sizes - _REPEATED_BYTES).astype(f"<u{variant.offset.size}")
        places = {Tag.TILE_OFFSETS: offsets, Tag.TILE_BYTES: sizes.astype("<u4")}
        placed.insert(0, {**image.tags, **places})
        end = ends[-1]
    ghost = _in_words(_GHOST)
    first = len(variant.magic) + variant.offset.size + len(ghost)
    header = variant.magic + variant.offset.pack(first) + ghost
    for tags in placed:
        header += _directory(tags, variant, len(header), last=tags is placed[-1])
    return header


def _directory(tags: Tags, variant: _Variant, start: int, *, last: bool) -> bytes:
    """Return a directory, followed by the values that are too long for their entries."""
    offset = variant.offset
    entry_bytes = _TAG_AND_TYPE.size + 2 * offset.size
    values_start = start + variant.count.size + len(tags) * entry_bytes + offset.size
    entries = variant.count.pack(len(tags))
    long_values = b""
    for tag, given in sorted(tags.items()):
        values = np.frombuffer(f"{given}\0".encode(), "u1") if isinstance(given, str) else given
        entries += _TAG_AND_TYPE.pack(tag, _FIELD_TYPES[values.dtype.str])
        entries += offset.pack(values.size)
        if values.nbytes <= offset.size:
            entries += values.tobytes().ljust(offset.size, b"\0")
        else:
            entries += offset.pack(values_start + len(long_values))
            long_values += _in_words(values.tobytes())
    following = 0 if last else values_start + len(long_values)
    return entries + offset.pack(following) + long_values


def _in_words(data: bytes) -> bytes:
    return data + bytes(len(data) % _WORD_BYTES)


def _shorts(value: int, count: int = 1) -> Array:
    return np.full(count, value, "<u2")


def _longs(value: int) -> Array:
    return np.full(1, value, "<u4")
