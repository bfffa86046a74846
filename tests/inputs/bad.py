"""Makers of bad files. Each writes one into a folder, and returns it with words of its refusal."""

import bz2
import struct
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import h5py
import netCDF4

from nwcd.simulate.counts import xrit
from nwcd.simulate.grib import message
from tests.support import SMALL

HRIT_NAME = "H-000-MSG3__-MSG3________-IR_108___-000006___-202406011200-__"


def _scan(folder, number, **changes):
    return replace(SMALL, size=(30, 30), **changes).write_scan(folder, number)[0]


def _put(path, data):
    path.write_bytes(data)
    return path


def empty(folder):
    return _put(folder / "empty.nc", b""), "empty"


def truncated(folder):
    path = _scan(folder, 50)
    return _put(path, path.read_bytes()[:9000]), "cut short"


def foreign(folder):
    return _put(folder / "<b>$(notes).txt", b"Dear operator"), "no satellite format"


def other_satellite(folder):
    return _scan(folder, 51, satellite="GOES19"), "from GOES19"


def wrongly_dated(folder):
    path = _scan(folder, 52)
    return path.rename(path.with_name(path.name.replace("_s2024", "_s2023"))), "wrongly dated"


def from_the_future(folder):
    weather = replace(
        SMALL.weather, epoch=datetime.now(UTC).replace(microsecond=0) + timedelta(days=2)
    )
    return _scan(folder, 0, weather=weather), "future"


def dangling_link(folder):
    (folder / "link.nc").symlink_to("nowhere")
    return folder / "link.nc", "leads nowhere"


def image_in_another_file(folder):
    path = _scan(folder, 53)
    with h5py.File(path, "r+") as file:
        del file["Rad"]
        file["Rad"] = h5py.ExternalLink("other.nc", "/Rad")
    return path, "link"


def too_large(folder):
    with (folder / "large.nc").open("wb") as file:
        file.truncate(5 << 30)
    return folder / "large.nc", "limit"


def vast_abi_image(folder):
    path = _scan(folder, 54)
    with h5py.File(path, "r+") as file:
        del file["Rad"]
        file.create_dataset("Rad", (200_000, 200_000), "i2", chunks=(100, 100))
    return path, "limit"


def vast_hrit_image(folder):
    return _put(
        folder / HRIT_NAME, xrit(0, {1: struct.pack(">BHHB", 10, 65000, 65000, 1)}, b"x")
    ), "limit"


def bz2_bomb(folder):
    return _put(
        folder / f"{HRIT_NAME}.bz2",
        bz2.compress(xrit(128, {}, b"x")) + 2000 * bz2.compress(bytes(1 << 22)),
    ), "limit"


def vast_grib_field(folder):
    data = bytearray(message({"shortName": "t"}, [280.0] * 496))
    at = 16 + int.from_bytes(data[16:20])
    at += int.from_bytes(data[at : at + 4]) * (data[at + 4] == 2)
    data[at + 6 : at + 10] = (2_000_000_000).to_bytes(4)
    return _put(folder / "vast.grib", data), "limit"


def endless_grib(folder):
    return _put(
        folder / "endless.grib", message({"shortName": "t"}, [280.0] * 496) * 200_001
    ), "limit"


def truncated_grib(folder):
    return _put(folder / "short.grib", message({"shortName": "t"}, range(496))[:-50]), "cut short"


def vast_product(folder):
    with netCDF4.Dataset(folder / "S_NWC_CT_vast.nc", "w") as file:
        file.createVariable(
            "ct",
            "u1",
            [file.createDimension(name, 100_000).name for name in ("ny", "nx")],
            compression="zlib",
        )
    return folder / "S_NWC_CT_vast.nc", "limit"


SATELLITE = (
    empty,
    truncated,
    foreign,
    other_satellite,
    wrongly_dated,
    from_the_future,
    dangling_link,
    image_in_another_file,
)
PAST_LIMITS = {
    too_large: "satellite", vast_abi_image: "satellite", vast_hrit_image: "satellite",
    bz2_bomb: "satellite",
    vast_grib_field: "nwp", endless_grib: "nwp", vast_product: "product",
}  # fmt: skip
