"""Every kind of input is read from bz2, gzip and zip, and a bad packing is refused by name."""

import bz2
import errno
import gzip
import io
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nwcd.io import packed, scratch
from nwcd.io.packed import unpacked
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.errors import Blame, InputError
from nwcd.verify.input_files import describe_scan, identify
from tests.inputs.feeds import FEEDS

DATA = np.random.default_rng(0).bytes(5000)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = {
    "bz2": lambda name, data: bz2.compress(data, 1),
    "gz": lambda name, data: gzip.compress(data, 1),
    "zip": lambda name, data: zipped(
        {"manifest.xml": "<a/>", f"d/{name}": data, "EOP.xml": "<a/>"}
    ),
}


def pack(path, suffix):
    target = path.with_name(f"{path.name}.{suffix}")
    target.write_bytes(PACKERS[suffix](path.name, path.read_bytes()))
    return target


def put(folder, data):
    (folder / "delivery").write_bytes(data)
    return folder / "delivery"


@pytest.fixture(autouse=True)
def temporary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize("outer", PACKERS)
@pytest.mark.parametrize("inner", [None, *PACKERS])
def test_packing_is_told_by_bytes_and_leaves_nothing(tmp_path, temporary, outer, inner):
    data = PACKERS[inner]("a", DATA) if inner else DATA
    with unpacked(put(tmp_path, PACKERS[outer]("a", data))) as plain:
        assert plain.read_bytes() == DATA
    assert not list(temporary.iterdir())


def test_a_plain_file_is_not_copied_and_grib_members_are_joined(tmp_path):
    with unpacked(path := put(tmp_path, DATA)) as plain:
        assert plain == path
    with unpacked(put(tmp_path, zipped({"a": b"GRIB1", "b": b"GRIB2"}))) as plain:
        assert plain.read_bytes() == b"GRIB1GRIB2"


def test_a_member_s_name_cannot_lead_out_of_the_temporary_folder(tmp_path, temporary):
    with unpacked(put(tmp_path, zipped({"../../a.nc": DATA}))) as plain:
        assert plain.resolve().is_relative_to(temporary.resolve())


def encrypted():
    data = bytearray(zipped({"a": DATA}))
    data[data.rindex(b"PK\x01\x02") + 8] |= 1
    return data


BAD = {
    "2 data files (a.nc, b.nc)": zipped({"a.nc": DATA, "b.nc": DATA}),
    "no data file, only manifest.xml": zipped({"manifest.xml": "<a/>"}),
    "encrypted": encrypted(),
    "cut short: the zip": zipped({"a": DATA})[:-30],
    "cut short: its gzip": gzip.compress(DATA)[:-30],
    "cut short: its bz2": bz2.compress(DATA)[:-30],
    "does not unpack as gzip": gzip.compress(DATA)[:-8] + bytes(8),
    "more than 3 times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(DATA)))),
    "empty": gzip.compress(b""),
    "unpacks past the limit": gzip.compress(bytes(1 << 21)),
    "2097152 bytes, past the limit": zipped({"a": bytes(1 << 21)}),
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_packing_is_refused_by_name(tmp_path, temporary, words):
    path = put(tmp_path, BAD[words])
    with pytest.raises(InputError) as refusal, unpacked(path, limit=1 << 20):
        pass
    assert words in refusal.value.reason
    assert refusal.value.file == str(path)
    assert not list(temporary.iterdir())


def test_the_temporary_folder_s_faults_are_not_the_file_s(tmp_path, monkeypatch):
    path = put(tmp_path, gzip.compress(DATA))
    number = errno.EDQUOT

    def fail(*_):
        raise OSError(number, "no room")

    monkeypatch.setattr(Path, "touch", fail)
    with pytest.raises(OSError, match="TMPDIR") as full, unpacked(path):
        pass
    assert full.value.errno == errno.ENOSPC
    number = errno.EROFS
    with pytest.raises(InputError, match="TMPDIR") as refusal, unpacked(path):
        pass
    assert refusal.value.blame is Blame.ACCESS


def test_the_copy_vanishes_when_its_process_is_killed(tmp_path):
    program = (
        "import os, pathlib, sys; from nwcd.io.packed import unpacked\n"
        "with unpacked(pathlib.Path(sys.argv[1])) as plain:\n"
        "    print(plain, flush=True); os.kill(os.getpid(), 9)"
    )
    command = [sys.executable, "-c", program, put(tmp_path, gzip.compress(DATA))]
    plain = Path(subprocess.run(command, capture_output=True, text=True).stdout.strip())
    assert plain.name == "delivery"
    deadline = time.monotonic() + 60
    while plain.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not plain.exists()


def test_a_large_file_is_unpacked_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_LARGE_BYTES", len(DATA))
    path = put(tmp_path, gzip.compress(DATA))
    with packed.unpacked(path) as first:
        pass
    with packed.unpacked(path) as second:
        assert second == first
    with packed.unpacked(put(tmp_path, gzip.compress(b"new"))) as third:
        assert third.read_bytes() == b"new"


@pytest.mark.parametrize("case", ["abi_meso", "hrit", "native", "fci", "hsd", "ahi_hrit"])
def test_a_packed_scan_is_read_as_the_plain_one(tmp_path, case):
    feed, _, options = FEEDS[case]
    paths = replace(feed, size=(8, 8), channels=feed.channels[:1]).write_scan(
        tmp_path, 0, **options
    )
    scan = [inspect_satellite(path) for path in paths]
    expected = describe_scan(scan, None)
    assert any(" pixels" in line and " to " in line for line in expected[0])
    for suffix in PACKERS:
        deliveries = [pack(path, suffix) for path in paths]
        arrivals = [inspect_satellite(path) for path in deliveries]
        assert [arrival.path for arrival in arrivals] == deliveries
        assert identify(deliveries[0], None) == arrivals[0]
        assert describe_scan(arrivals, None) == expected


def test_damage_inside_a_packing_names_the_delivered_file(tmp_path):
    feed, _, options = FEEDS["abi_meso"]
    path = replace(feed, size=(8, 8)).write_scan(tmp_path, 0, **options)[0]
    path.write_bytes(path.read_bytes()[:9000])
    delivery = pack(path, "gz")
    with pytest.raises(InputError, match="cut short") as refusal:
        inspect_satellite(delivery)
    assert refusal.value.file == str(delivery)
