"""Bad files in a running daemon's folders: one event, an untouched file, and the next slot."""

import shutil
from dataclasses import replace
from itertools import count

import h5py
import numpy as np
import pytest

from tests.inputs import bad
from tests.inputs.feeds import FEEDS
from tests.support import (
    LIGHT,
    SMALL,
    Daemon,
    exported,
    make_root,
    named,
    read,
    run_once,
    slot_name,
)

BOTH = replace(SMALL, channels=["IR112", "WV062"])
CONFIG = LIGHT.replace('["IR112"]', '["IR112", "WV062"]') + "slot_timeout_seconds = 2\n"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(make_root(tmp_path_factory.mktemp("root"), CONFIG, None)) as running:
        BOTH.write_nwp(running.root / "import/NWP_data", (0, 3, 6))
        running.folder, running.numbers = running.root / "import/Sat_data", count(1)
        running.deliver(0, BOTH)
        yield running


def assert_next_slot_is_well(daemon):
    summary = daemon.deliver(next(daemon.numbers), BOTH)
    assert summary["status"] == "ok"
    assert summary["winds"] > 10


def assert_next_slot_misses(daemon, channel):
    summary = daemon.deliver(next(daemon.numbers), BOTH)
    assert summary["status"] == "degraded"
    assert channel in str(summary["lacks"])
    daemon.deliver(next(daemon.numbers), BOTH)  # its motion may rest on that image too
    assert_next_slot_is_well(daemon)


def staged(daemon, folder):
    number = next(daemon.numbers)
    return slot_name(number), BOTH.write_scan(folder, number)


@pytest.mark.parametrize("make", [*bad.SATELLITE, bad.truncated_grib, bad.vast_abi_image])
def test_an_unusable_file_is_rejected_once_and_left(daemon, tmp_path, make):
    made, words = make(tmp_path)
    path = made.rename(
        daemon.root / "import" / ("NWP_data" if "grib" in made.name else "Sat_data") / made.name
    )
    before = path.lstat()
    assert words in daemon.wait("input_rejected", file=str(path))["reason"]
    assert_next_slot_is_well(daemon)
    assert len(daemon.events("input_rejected", file=str(path))) == 1
    assert path.lstat()[:7] == before[:7]
    assert path.lstat().st_mtime_ns == before.st_mtime_ns


def test_a_rejected_file_is_tried_again_when_it_changes(daemon, tmp_path):
    slot, (first, second) = staged(daemon, tmp_path)
    (daemon.folder / first.name).write_bytes(first.read_bytes()[:5000])
    daemon.wait("input_rejected", file=str(daemon.folder / first.name))
    for path in (first, second):
        shutil.copy(path, daemon.folder)
    assert daemon.wait("slot_done", slot=slot)["status"] == "ok"


def test_duplicates_links_subfolders_and_transfers_need_no_event(daemon, tmp_path):
    before, (slot, (first, second)) = len(daemon.events("input_rejected")), staged(daemon, tmp_path)
    transfers = [daemon.folder / name for name in (".a.nc", "a.nc.part", "a.tmp")]
    for path in transfers:
        path.write_text("half")
    (daemon.folder / "deep/er").mkdir(parents=True)
    (daemon.folder / "deep/loop").symlink_to("..")
    for folder in ("deep", "deep/er"):
        shutil.copy(first, daemon.folder / folder)
    (daemon.folder / second.name).symlink_to(second)
    assert daemon.wait("slot_done", slot=slot)["status"] == "ok"
    for _ in range(3):
        assert_next_slot_is_well(daemon)
    assert len(daemon.events("slot_done", slot=slot)) == 1
    assert len(daemon.events("input_rejected")) == before
    assert all(path.read_text() == "half" for path in transfers)


def test_files_out_of_order_are_used(daemon, tmp_path):
    (early, (a, b)), (late, (c, d)) = staged(daemon, tmp_path), staged(daemon, tmp_path)
    for path in (d, b, c, a):
        shutil.copy(path, daemon.folder)
    for slot in (early, late):
        assert daemon.wait("slot_done", slot=slot)["winds"] > 10


def test_a_missing_channel_is_flagged_and_its_late_file_used(daemon, tmp_path):
    slot, (window, vapour) = staged(daemon, tmp_path)
    shutil.copy(window, daemon.folder)
    summary = daemon.wait("slot_done", slot=slot)
    assert (summary["status"], summary["completeness"]) == ("degraded", 0.5)
    assert "WV062" in str(summary["lacks"])
    assert summary["winds"] > 10
    shutil.copy(vapour, daemon.folder)
    assert daemon.wait("input_late", slot=slot)["file"].endswith(vapour.name)
    assert daemon.wait("slot_done", 2, slot=slot)["status"] == "ok"
    assert_next_slot_is_well(daemon)


def test_corrupt_pixels_are_found_when_they_are_read(daemon, tmp_path):
    slot, (window, vapour) = staged(daemon, tmp_path)
    with h5py.File(vapour) as file:
        start = file["Rad"].id.get_chunk_info(0).byte_offset
    data = bytearray(vapour.read_bytes())
    data[start : start + 200] = bytes(200)
    (daemon.folder / vapour.name).write_bytes(data)
    shutil.copy(window, daemon.folder)
    summary = daemon.wait("slot_done", slot=slot)
    assert (summary["status"], summary["completeness"]) == ("degraded", 0.5)
    assert len(daemon.events("input_rejected", file=str(daemon.folder / vapour.name))) == 1
    assert (daemon.folder / vapour.name).read_bytes() == data
    assert_next_slot_misses(daemon, "WV062")


def test_missing_lines_stay_missing(daemon, tmp_path):
    slot, paths = staged(daemon, tmp_path)
    with h5py.File(paths[0], "r+") as file:
        file["Rad"][40:52] = file["Rad"].attrs["_FillValue"][0]
    for path in paths:
        shutil.copy(path, daemon.folder)
    summary = daemon.wait("slot_done", slot=slot)
    assert summary["winds"] > 10
    assert summary["completeness"] == pytest.approx(0.94, abs=0.01)
    image = read(exported(daemon.root, "EXIM", "EXIM-IR112")[-1])["brightness_temperature"][0]
    assert list(np.flatnonzero(np.isnan(image).any(1))) == list(range(40, 52))
    assert summary["lacks"] == ["missing 12 lines of IR112"]
    daemon.deliver(next(daemon.numbers), BOTH)
    assert_next_slot_misses(daemon, "IR112")


def test_a_slot_goes_on_without_a_segment(tmp_path):
    feed = replace(FEEDS["hsd"][0], channels=["IR112"], size=(200, 100))
    feed = replace(feed, weather=replace(feed.weather, centre=(0, 140)))
    config = (
        LIGHT.replace("GOES16", "HIMA09")
        + "[[regions]]\nid = 'r'\ncentre = [0, 140]\nsize = [200, 100]"
    )
    make_root(tmp_path, config, feed, (0, 2))
    _, lost = feed.write_scan(tmp_path / "import/Sat_data", 1)
    lost.unlink()
    _, partial, following = named(run_once(tmp_path), "slot_done")
    assert (partial["status"], round(partial["completeness"], 1)) == ("degraded", 0.5)
    assert "segment 6" in str(partial["lacks"])
    assert partial["winds"] > 10
    assert (following["status"], round(following["completeness"], 1)) == ("degraded", 1)
    assert "start from a poor image" in str(following["lacks"])
