"""Names a whole file that nwcd has no use for, or that lies in the wrong folder."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import h5py
import netCDF4

from nwcd.config.clouds import CloudSettings
from nwcd.config.configuration import Config
from nwcd.config.sounder import FileMap, SounderSettings
from nwcd.io.guards import MAX_FILE_BYTES, reading
from nwcd.io.packed import unpacked
from nwcd.io.spectra_signs import is_dwell, is_eigenvectors, is_iasi
from nwcd.model.arrival import Kind
from nwcd.model.errors import Blame, InputError
from nwcd.model.product import MAIN_VARIABLES
from nwcd.model.series import HDF5_SIGNATURE, HSD_SIGNATURE, NATIVE_SIGNATURE
from nwcd.store.layout import Layout

WIND_FILES = "S_NWC_HRW_*"
_START_BYTES = 512
_NAMES_SHOWN = 6
_LONGEST_TEXT = 80
_NO_USE = "which nwcd does not take as input"
_REPACK = "which nwcd does not unpack: deliver it plain, or as bz2, gzip or zip"
_MAY_HOLD_SONDES = ("BUFR", "BUFR of satellite winds", "a web page")
_BULLETIN_HEADING = rb"[\x01\r\n -~]{0,100}"


@dataclass(frozen=True)
class Nature:
    """What a file is."""

    name: str
    kind: Kind | None = None  # of the folder in which nwcd reads such files
    remark: str = _NO_USE


_WINDS_AS_BUFR = Nature("BUFR of satellite winds", remark="which only `nwcd validate` reads")
_EIGENVECTORS = Nature(
    "a file of MTG-IRS eigenvectors",
    remark="which is kept outside import/, and named in the configuration",
)
_BY_FIRST_BYTES = {
    _BULLETIN_HEADING + rb"GRIB...[\x01\x02]": Nature("GRIB", "nwp"),
    # BUFR's data category 2, whose place depends on the edition.
    _BULLETIN_HEADING + rb"BUFR...([\x02\x03].{8}|\x04.{10})\x02": Nature(
        "a sonde as BUFR", "sonde"
    ),
    _BULLETIN_HEADING + rb"BUFR...([\x02\x03].{8}|\x04.{10})\x05": _WINDS_AS_BUFR,  # category 5
    rb"#[A-Z]{2}\w{9} \d{4} \d\d \d\d ": Nature("an IGRA 2 file", "sonde"),
    rb".*PRES +HGHT|time,longitude,latitude,pressure_hPa": Nature("a Wyoming sounding", "sonde"),
    _BULLETIN_HEADING + rb"BUFR...[\x02-\x04]": Nature("BUFR"),
    re.escape(NATIVE_SIGNATURE): Nature("a SEVIRI native file", "satellite"),
    re.escape(HSD_SIGNATURE): Nature("Himawari Standard Data", "satellite"),
    rb"\x00\x00\x10[\x00-\x03\x80-\x82]": Nature("an HRIT file", "satellite"),
    rb"\x01.{19}PRODUCT_NAME": Nature("a Metop product in EPS native format"),
    rb"\x0e\x03\x13\x01": Nature("HDF4"),
    rb"II[*+]\x00|MM\x00[*+]": Nature("a TIFF picture"),
    rb"\x89PNG": Nature("a PNG picture"),
    rb"\xff\xd8\xff": Nature("a JPEG picture"),
    rb"GIF8[79]a": Nature("a GIF picture"),
    rb"%PDF-": Nature("a PDF document"),
    rb"(?i)\s*<(!doctype html|html)": Nature("a web page", remark="perhaps of a failed download"),
    rb"(\xef\xbb\xbf)?\s*<\?xml": Nature("XML"),
    rb".{257}ustar": Nature(
        "a tar archive", remark="which nwcd does not unpack: deliver its files"
    ),
    rb"\xfd7zXZ\x00": Nature("packed with xz", remark=_REPACK),
    rb"\x28\xb5\x2f\xfd": Nature("packed with zstd", remark=_REPACK),
    rb"7z\xbc\xaf": Nature("packed with 7-Zip", remark=_REPACK),
    rb"\x1f\x9d": Nature("packed with Unix compress", remark=_REPACK),
}
_NWC_NAME = re.compile(r"S_NWC_([A-Za-z0-9-]+)_")
_WIND_NAMES = re.compile(
    r"[uv](a|10|wnd|grd.*|-component.*)?|(eastward|northward|x|y)_wind.*", re.IGNORECASE
)
_AIR_NAMES = re.compile(
    r"t|ta|t2m|skt|sp|z|gh|q|r|air|tmp.*|(air_)?temperature.*|geopotential.*|\w+_humidity.*",
    re.IGNORECASE,
)
_MAP_KEYS = ("latitude", "longitude", "time", "temperature")


@contextmanager
def inspecting(
    path: Path, kind: Kind | None, config: Config | None, limit: int = MAX_FILE_BYTES
) -> Iterator[Path]:
    """Yield the plain contents of a file that should be of this kind, or with None of any.

    If the block refuses a file that is of another kind, the refusal says what the file is.
    """
    with unpacked(path, limit) as plain:
        try:
            yield plain
        except InputError as error:
            nature = nature_of(plain, config) if error.blame is Blame.CONTENTS else None
            if nature is None or (nature.kind and kind in (nature.kind, None)):
                raise
            if kind == "sonde" and nature.name in _MAY_HOLD_SONDES:  # their reader knows better
                raise
            if kind is None and plain.match(WIND_FILES):  # `check` reads them, and knows better
                raise
            if kind is None and nature in (_WINDS_AS_BUFR, _EIGENVECTORS):  # likewise
                raise
            raise InputError(path, _refusal(nature, config), error.code) from error


def nature_of(path: Path, config: Config | None) -> Nature | None:
    """Say what a plain file is. Return None if it is damaged, or of no known format."""
    maps = (config.sounder if config else SounderSettings()).maps
    try:
        with reading(path, limit=path.stat().st_size):
            with path.open("rb") as file:
                start = file.read(_START_BYTES)
            if start.startswith(HDF5_SIGNATURE):
                return _imager_nature(path) or _irs_nature(path) or _netcdf_nature(path, maps)
            if start.startswith(b"CDF"):
                return _netcdf_nature(path, maps)
    except (InputError, FileNotFoundError):
        return None
    return _by_first_bytes(start)


def is_of_references(path: Path) -> bool:
    """Tell sondes, and BUFR winds, from a plain file's first bytes. Raises InputError."""
    with reading(path, limit=sys.maxsize), path.open("rb") as file:
        nature = _by_first_bytes(file.read(_START_BYTES))
    return nature is not None and (nature.kind == "sonde" or nature is _WINDS_AS_BUFR)


def _by_first_bytes(start: bytes) -> Nature | None:
    if is_iasi(start):
        return Nature("IASI level 1C as BUFR", "sounder")
    for pattern, nature in _BY_FIRST_BYTES.items():
        if re.match(pattern, start, re.DOTALL):
            return nature
    return None


def _refusal(nature: Nature, config: Config | None) -> str:
    if nature.kind is None:
        return f"it is {nature.name}, {nature.remark}"
    products = config.clouds.directory if config else CloudSettings().directory
    folder = Layout(Path()).inputs(products)[nature.kind]
    return f"it is {nature.name}, which belongs in {folder}"


def _imager_nature(path: Path) -> Nature | None:
    with h5py.File(path, "r") as file:
        names = set(file)
    if "Rad" in names or "ABI-L1b" in path.name:
        return Nature("an ABI level 1 image", "satellite")
    if "FCI-2" in path.name:
        return Nature("an FCI level 2 product", remark="and nwcd reads FCI's level 1c only")
    if "FCI-1C" in path.name:
        return Nature("an FCI level 1 chunk", "satellite")
    return None


def _irs_nature(path: Path) -> Nature | None:
    if is_dwell(path):
        return Nature("an MTG-IRS dwell", "sounder")
    return _EIGENVECTORS if is_eigenvectors(path) else None


def _netcdf_nature(path: Path, maps: Mapping[str, FileMap]) -> Nature:
    with netCDF4.Dataset(path.absolute()) as dataset:
        variables = dict(_variables(dataset))
        title = _shown(getattr(dataset, "title", ""))
        titled = f" ({title})" if title else ""
        if product := _nwc_product(path, variables):
            return product
        if title.startswith("GLM"):
            return Nature(f"a GOES-R lightning product{titled}")
        if "goes_imager_projection" in variables or "ABI-L2" in path.name:
            return Nature(
                f"an ABI level 2 product{titled}",
                remark="and nwcd reads ABI's level 1b radiances only",
            )
        if any(_fits(own, variables) for own in maps.values()):
            return Nature("a sounder file", "sounder")
        if any(_is_model_field(name, variable) for name, variable in variables.items()):
            return Nature(f"NWP as netCDF{titled}", remark="and nwcd reads NWP as GRIB only")
        if any(fnmatch(path.name, pattern) for own in maps.values() for pattern in own.files):
            return Nature("named as a sounder file", "sounder")
        names = [_shown(name) for name in variables if name not in dataset.dimensions]
    listed = ", ".join(names[:_NAMES_SHOWN]) or "no variable"
    if len(names) > _NAMES_SHOWN:
        listed += " and more"
    return Nature(
        f"netCDF or HDF5{titled} that holds {listed}",
        remark="but no level 1 image, no NWC/GEO product, and no soundings that fit any map in"
        " sounder.maps",
    )


def _variables(group: Any) -> Iterator[tuple[str, Any]]:
    yield from group.variables.items()
    for inner in group.groups.values():
        yield from _variables(inner)


def _nwc_product(path: Path, variables: Mapping[str, Any]) -> Nature | None:
    named = _NWC_NAME.match(path.name)
    for product, names in MAIN_VARIABLES.items():
        held = any("nx" in variables[name].dimensions for name in names if name in variables)
        if held or (named and named[1] == product):
            return Nature(f"an NWC/GEO {product} product", "product")
    return Nature(f"an NWC/GEO {named[1]} product") if named else None


def _fits(own: FileMap, variables: Mapping[str, Any]) -> bool:
    """Say whether a file has a map's main variables, and footprints in place of a regular grid."""
    latitude, longitude, *others = (
        variables.get(getattr(own, key).rpartition("/")[2]) for key in _MAP_KEYS
    )
    if latitude is None or longitude is None or all(other is None for other in others):
        return False
    winds = any(_WIND_NAMES.fullmatch(name) for name in variables)
    return latitude.dimensions == longitude.dimensions and not winds


def _is_model_field(name: str, variable: Any) -> bool:
    names = (name, str(getattr(variable, "standard_name", "")))
    if any(map(_WIND_NAMES.fullmatch, names)):
        return bool(variable.ndim >= 3)
    axes = [dimension.lower().removeprefix("r")[:3] for dimension in variable.dimensions]
    return axes[-2:] == ["lat", "lon"] and any(map(_AIR_NAMES.fullmatch, names))


def _shown(text: object) -> str:
    return "".join(filter(str.isprintable, str(text)[:_LONGEST_TEXT]))
