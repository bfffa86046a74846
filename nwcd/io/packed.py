"""Unpacks a file that was delivered as bz2, gzip or zip."""

from __future__ import annotations

import bz2
import errno
import gzip
import re
import struct
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from pathlib import Path, PurePosixPath

from nwcd.io import scratch
from nwcd.io.guards import MAX_DECODED_BYTES, MAX_FILE_BYTES, reading
from nwcd.model.errors import InputError
from nwcd.runtime.decoding import decoding

_BLOCK_BYTES = 1 << 20
_MOST_LAYERS = 3
_MOST_RATIO = 200  # for contents past MAX_DECODED_BYTES; real data shrink by less than 20
_MOST_INDEX_BYTES = 4 << 20  # of a zip's list of members, which is held in memory
_END_SIGNATURE = b"PK\x05\x06"
_END_RECORD = struct.Struct("<12xI6x")  # gives the size of the list of members
_END_SEARCH_BYTES = _END_RECORD.size + (1 << 16)  # a comment may follow the record
_IN_ZIP64_RECORD = 0xFFFFFFFF
_LONGEST_NAME_BYTES = 255
_MEMBERS_SHOWN = 3
_ENCRYPTED = 0x1  # among a zip member's flags
_SUFFIX = re.compile(r"(\.(bz2?|bzip2|gz|gzip|zip))+$", re.IGNORECASE)
# What archives hold beside the data: manifests, checksums, previews, an archiver's own files.
_COMPANION = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX/|(manifest|readme|licen[cs]e)[^/]*$)"
    r"|\.(xml|xsd|json|txt|md|html?|pdf|md5|sha\d*|idx|jpe?g|png)$",
    re.IGNORECASE,
)


class Packing(StrEnum):
    BZ2 = "bz2"
    GZIP = "gzip"
    ZIP = "zip"


_SIGNATURES: dict[Packing, bytes | tuple[bytes, ...]] = {
    Packing.BZ2: b"BZh",
    Packing.GZIP: b"\x1f\x8b\x08",
    Packing.ZIP: (b"PK\x03\x04", b"PK\x05\x06"),
}


def plain_name(path: Path) -> str:
    """Return a file's name without its packing's suffix."""
    return _SUFFIX.sub("", path.name)


def packing_of(path: Path) -> Packing | None:
    """Tell a file's packing from its first bytes."""
    with path.open("rb") as file:
        return packing_in(file.read(4))


def packing_in(start: bytes) -> Packing | None:
    for packing, signature in _SIGNATURES.items():
        if start.startswith(signature):
            return packing
    return None


@contextmanager
def unpacked(path: Path, limit: int = MAX_FILE_BYTES) -> Iterator[Path]:
    """Yield the path of a file's plain contents: its own, if it is not packed.

    A temporary copy is named as a zip's member is, or else as the file without its packing's
    suffix. An InputError about the copy is raised again about the delivered file.
    """
    with reading(path, limit):
        packed = packing_of(path) is not None
    if not packed:
        yield path
        return
    with scratch.copy_of(path, limit, lambda folder: _unpack(path, folder, limit)) as plain:
        try:
            with decoding(path):
                yield plain
        except InputError as error:
            if error.file not in (str(plain), str(path)):
                raise
            reason = error.reason.replace(str(plain), str(path))
            raise type(error)(path, reason, error.code, error.blame) from error


@contextmanager
def reading_unpacked(path: Path, limit: int = MAX_FILE_BYTES) -> Iterator[Path]:
    """Do both ``unpacked`` and ``reading``."""
    with unpacked(path, limit) as plain, reading(path, limit):
        yield plain


def _unpack(path: Path, folder: Path, limit: int) -> Path:
    """Take off each layer of packing, and return the contents' path in the folder."""
    with reading(path, limit):
        limit = min(limit, max(MAX_DECODED_BYTES, _MOST_RATIO * path.stat().st_size))
        source = path
        layer = 0
        while packing := packing_of(source):
            layer += 1
            if layer > _MOST_LAYERS:
                raise ValueError(f"it is packed more than {_MOST_LAYERS} times over")
            target = _unpack_layer(source, packing, folder / str(layer), limit)
            if source != path:
                source.unlink()
            source = target
        if source.stat().st_size == 0:
            raise ValueError("the file is empty once it is unpacked")
        return source


def _unpack_layer(source: Path, packing: Packing, folder: Path, limit: int) -> Path:
    name = plain_name(source)
    with ExitStack() as stack:
        if packing is Packing.ZIP:
            with _explained(packing):
                _check_index(source)
                archive = stack.enter_context(zipfile.ZipFile(source))
                members = _data_members(archive, limit)
            if len(members) == 1:
                name = PurePosixPath(members[0].filename).name
            blocks = _zip_blocks(archive, members)
        else:
            blocks = _stream_blocks(source, packing)
        if name in ("", ".", "..") or len(name.encode(errors="replace")) > _LONGEST_NAME_BYTES:
            name = "contents"
        stack.callback(blocks.close)
        scratch.write(folder / name, _within_limit(blocks, packing, limit))
    return folder / name


def _within_limit(blocks: Iterator[bytes], packing: Packing, limit: int) -> Iterator[bytes]:
    size = 0
    with _explained(packing):
        for block in blocks:
            size += len(block)
            if size > limit:
                raise ValueError(f"it unpacks past the limit of {limit} bytes")
            yield block


@contextmanager
def _explained(packing: Packing) -> Iterator[None]:
    """Word the faults that an unpacker finds."""
    try:
        yield
    except EOFError as error:
        raise ValueError(f"cut short: its {packing} packing ends early") from error
    except NotImplementedError as error:
        raise ValueError(f"it is a kind of zip that nwcd cannot unpack: {error}") from error
    except (OSError, zlib.error, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise ValueError(
            f"damaged or cut short: it does not unpack as {packing}: {error}"
        ) from error


def _stream_blocks(source: Path, packing: Packing) -> Generator[bytes, None, None]:
    with bz2.open(source) if packing is Packing.BZ2 else gzip.open(source) as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def _zip_blocks(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]
) -> Generator[bytes, None, None]:
    for member in members:
        with archive.open(member) as file:
            while block := file.read(_BLOCK_BYTES):
                yield block


def _check_index(source: Path) -> None:
    """Refuse a zip that has no list of members at its end, or an endless one."""
    with source.open("rb") as file:
        file.seek(max(source.stat().st_size - _END_SEARCH_BYTES, 0))
        end = file.read()
    position = end.rfind(_END_SIGNATURE)
    if position < 0 or len(end) < position + _END_RECORD.size:
        raise ValueError("cut short: the zip lacks the list of members at its end")
    (index_bytes,) = _END_RECORD.unpack_from(end, position)
    if index_bytes > _MOST_INDEX_BYTES and index_bytes != _IN_ZIP64_RECORD:
        raise ValueError(
            f"the zip's list of members is past the limit of {_MOST_INDEX_BYTES} bytes"
        )


def _data_members(archive: zipfile.ZipFile, limit: int) -> list[zipfile.ZipInfo]:
    """Return the one member that holds data, or several of GRIB, which can be joined."""
    files = [member for member in archive.infolist() if not member.is_dir()]
    members = [member for member in files if not _COMPANION.search(member.filename)]
    if not members:
        raise ValueError(f"the zip holds no data file, only {_listed(files) or 'an empty list'}")
    if (size := sum(member.file_size for member in members)) > limit:
        raise ValueError(f"it unpacks to {size} bytes, past the limit of {limit}")
    for member in members:
        if member.flag_bits & _ENCRYPTED:
            raise ValueError("the zip is encrypted: deliver it without a password")
        # zipfile unpacks a block of any other method whole, whatever memory that takes.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(
                f"the zip is compressed by method {member.compress_type}; nwcd reads deflate"
            )
    if len(members) > 1 and not all(_is_grib(archive, member) for member in members):
        raise ValueError(
            f"the zip holds {len(members)} data files ({_listed(members)}):"
            " unpack it, or deliver each in a zip of its own"
        )
    return members


def _is_grib(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    with archive.open(member) as file:
        return file.read(4) == b"GRIB"


def _listed(members: list[zipfile.ZipInfo]) -> str:
    names = [member.filename for member in members[:_MEMBERS_SHOWN]]
    if len(members) > _MEMBERS_SHOWN:
        names.append("...")
    return ", ".join(names)
