"""Files that come late, or change or vanish while the daemon works."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nwcd.daemon.reprocessing import how_poorer
from tests.daemon import faulty
from tests.inputs.feeds import FEEDS
from tests.support import (
    LIGHT,
    SMALL,
    Daemon,
    eventually,
    exported,
    make_root,
    named,
    nwcd,
    read,
    run_once,
    slot_name,
)

TWO = replace(SMALL, channels=["IR112", "WV062"])
TWO_CHANNELS = LIGHT.replace('["IR112"]', '["IR112", "WV062"]') + "slot_timeout_seconds = 1\n"
SENDING = 'dissemination.command = ["true"]\n'


class Held(Daemon):
    """A daemon whose jobs can be held at their start."""

    def __init__(self, root):
        self.faults = root / "faults"
        self.faults.mkdir()
        super().__init__(root, command=faulty.COMMAND, FAULTS=str(self.faults))

    def hold(self, function):
        (self.faults / function).write_text("wait")

    def until_held(self):
        eventually((self.faults / "waiting").exists)

    def release(self):
        (self.faults / "waiting").unlink()


def reprocess(root, number, *options, expect=0):
    slot = slot_name(number)
    done = nwcd("reprocess", "--root", root, "--from", slot, "--to", slot, *options, expect=expect)
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_late_file_renews_its_slot_until_the_next_has_begun(tmp_path):
    root = make_root(tmp_path / "root", TWO_CHANNELS, TWO, slots=(0,))
    folder = root / "import/Sat_data"
    scans = {number: TWO.write_scan(tmp_path, number) for number in range(1, 6)}

    def deliver(paths, number, count=1):
        for path in paths:
            shutil.copy(path, folder)
        return daemon.wait("slot_done", count, slot=slot_name(number))

    with Held(root) as daemon:
        window, vapour = scans[1]
        first = deliver([vapour], 1)
        assert (first["status"], first["level"]) == ("degraded", "warning")
        again = deliver([window], 1, count=2)
        assert (again["status"], again["level"], again["completeness"]) == ("ok", "info", 1)
        assert again["winds_by_channel"]["IR112"] > 10
        assert daemon.events("slot_renewed", slot=slot_name(1))

        window, vapour = scans[2]
        daemon.hold("decode")
        shutil.copy(vapour, folder)
        daemon.until_held()
        shutil.copy(window, folder)
        daemon.release()  # the one worker also inspects, so the file is known while the slot runs
        assert daemon.wait("input_late", slot=slot_name(2))["file"].endswith(window.name)
        assert daemon.wait("slot_done", slot=slot_name(2), status="ok")["winds"] > 10

        window, vapour = scans[3]
        deliver([window], 3)
        deliver(scans[4], 4)
        shutil.copy(vapour, folder)
        daemon.wait("input_late", slot=slot_name(3))
        assert deliver(scans[5], 5)["status"] == "ok"
        assert len(daemon.events("slot_renewed")) == 2

        assert named(reprocess(root, 3), "slot_done", status="ok")

        def shown():
            recent = json.loads((root / "status/status.json").read_text())["recent"]
            return [own["status"] for own in recent if own["slot"] == slot_name(3)]

        eventually(lambda: shown() == ["ok"])


def test_replaced_grib_wiped_tmp_and_a_deleted_journal_do_no_lasting_harm(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + SENDING, slots=(0,))
    gribs = sorted((root / "import/NWP_data").iterdir())
    with Held(root) as daemon:
        daemon.wait("slot_done")

        shutil.rmtree(root / "tmp/cache")
        daemon.hold("prepare_nwp")
        SMALL.write_scan(root / "import/Sat_data", 1)
        daemon.until_held()
        for path in gribs:  # the same fields at other places in the file
            (tmp_path / "new").write_bytes(bytes(4000) + path.read_bytes())
            (tmp_path / "new").replace(path)
        daemon.release()
        summary = daemon.wait("slot_done", slot=slot_name(1))
        assert (summary["status"], summary["winds"] > 10) == ("ok", True)
        assert not daemon.events("input_rejected")

        daemon.hold("forecast")
        SMALL.write_scan(root / "import/Sat_data", 2)
        daemon.until_held()
        winds = read(exported(root, "HRW")[2])
        shutil.rmtree(root / "tmp")
        daemon.release()
        summary = daemon.wait("slot_done", slot=slot_name(2))
        assert "deleted" in daemon.wait("slot_interrupted", slot=slot_name(2))["reason"]
        assert summary["status"] == "degraded"
        assert "working files were lost" in summary["lacks"][-1]
        assert len(winds["wind_speed"]) > 10
        np.testing.assert_equal(read(exported(root, "HRW")[2]), winds)
        assert not daemon.events("job_failed")

        (root / "journal.sqlite").unlink()
        assert "deleted" in daemon.wait("journal_damaged")["reason"]
        summary = daemon.deliver(3)
        assert summary["winds"] > 10
        daemon.wait("disseminated", file=str(exported(root, "EXIM", "EXIM-IR112")[-1]))
        assert not daemon.events("alarm_raised", alarm="disk_full")
    assert not named(run_once(root), "slot_started")
    (root / "journal.sqlite").unlink()
    log = run_once(root)
    assert named(log, "journal_damaged")
    assert not named(log, "slot_started") + named(log, "disseminated")


def test_a_renamed_region_sends_only_new_slots(tmp_path):
    region = '[[regions]]\nid = "{}"\n'
    root = make_root(tmp_path, LIGHT + SENDING + region.format("old"), slots=(0, 1))
    assert named(run_once(root), "disseminated")
    (root / "nwcd.toml").write_text(LIGHT + SENDING + region.format("new"))
    SMALL.write_scan(root / "import/Sat_data", 2)
    log = run_once(root)
    assert named(log, "region_added", region="new", slot=slot_name(1))
    assert named(log, "slot_done", slot=slot_name(2))[0]["winds"] > 10
    sent = {Path(event["file"]).name for event in named(log, "disseminated")}
    made = {n for e in named(log, "job_done", slot=slot_name(2)) for n in e.get("files", ())}
    assert sent == {name for name in made if name.endswith(".nc")} != set()


def test_reprocessing_keeps_better_products_unless_forced(tmp_path):
    root = make_root(tmp_path, slots=(0, 1))
    run_once(root)
    product = exported(root, "HRW")[1]
    (daily,) = root.glob("export/HRW/*STAT*")
    good = product.read_bytes(), daily.read_text()
    daily.write_text("20000101T000000Z another slot\n" + daily.read_text())
    assert named(reprocess(root, 1), "slot_done", status="ok")
    assert daily.read_text() == "20000101T000000Z another slot\n" + good[1]
    assert json.loads((root / "status/status.json").read_text())["recent"][-1]["reprocessed"]

    before = product.read_bytes()
    min((root / "import/Sat_data").iterdir()).unlink()
    (kept,) = named(reprocess(root, 1, expect=1), "products_kept")
    assert "the rerun has 0" in kept["reason"]
    assert product.read_bytes() == before
    assert daily.read_text().endswith(good[1])
    reprocess(root, 1, "--force")
    assert not len(read(product)["wind_speed"])


def test_reprocessing_that_is_stopped_says_so(tmp_path):
    root = make_root(tmp_path, slots=(0,))
    (root / "set_up").write_text("wait")
    span = ["--from", slot_name(0), "--to", slot_name(0)]
    command = [*faulty.COMMAND, "reprocess", "--root", root, *span]
    with subprocess.Popen(command, env=os.environ | {"FAULTS": str(root)}) as process:
        eventually((root / "waiting").exists)
        process.terminate()
    assert process.returncode == 1


GOOD = {"status": "ok", "lacks": None, "failed_jobs": None, "completeness": 1.0, "winds": 200}
HALF = GOOD | {"status": "degraded", "lacks": ["missing IR108"], "completeness": 0.5}


@pytest.mark.parametrize(
    ("new", "old", "poorer"),
    [
        (GOOD, GOOD, False),
        (GOOD | {"winds": 190}, GOOD, False),
        (GOOD | {"winds": 7}, GOOD, True),
        (GOOD, HALF, False),
        (HALF, HALF, False),
        (HALF, GOOD, True),
        (HALF | {"completeness": 0.4}, HALF, True),
        (HALF | {"lacks": ["missing IR108", "no usable NWP"]}, HALF, True),
        (GOOD, None, False),
        (HALF, None, True),
        (GOOD | {"winds": 0}, None, True),
    ],
)
def test_what_counts_as_poorer(new, old, poorer):
    assert bool(how_poorer(new, old)) == poorer


@pytest.mark.parametrize("fault", ["full", "read-only"])
def test_an_export_disk_of_its_own_pauses_the_work(tmp_path, fault):
    root = make_root(tmp_path)
    export = root / "export"
    mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", export]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        with Daemon(root) as daemon:
            daemon.deliver(0)
            if fault == "full":
                (export / "filler").write_bytes(bytes(shutil.disk_usage(export).free - 4096))
            else:
                subprocess.run(["mount", "-o", "remount,ro", export], check=True)
            SMALL.write_scan(root / "import/Sat_data", 1)
            assert str(export) in daemon.wait("alarm_raised", alarm="disk_full")["reason"]
            subprocess.run(["mount", "-o", "remount,rw", export], check=True)
            (export / "filler").unlink(missing_ok=True)
            summary = daemon.wait("slot_done", slot=slot_name(1))
            daemon.wait("alarm_cleared", alarm="disk_full")
        assert (summary["status"], summary["winds"] > 10) == ("ok", True)
        assert not daemon.events("job_failed") + daemon.events("job_retry")
    finally:
        subprocess.run(["umount", export], check=True)


def test_parts_beside_the_region_and_new_settings_renew_nothing(tmp_path):
    feed = replace(FEEDS["hsd"][0], channels=["IR112"], size=(200, 100))
    feed = replace(feed, weather=replace(feed.weather, centre=(0, 140)))
    region = "[[regions]]\nid = 'north'\ncentre = [1, 140]\nsize = [60, 60]"
    no_waits = "nwp_wait_seconds = 0\nmargin_wait_seconds = 0\n"
    config = LIGHT.replace("GOES16", "HIMA09") + no_waits + region
    root = make_root(tmp_path / "root", config, feed=None)
    (north, south), following = (feed.write_scan(tmp_path, number) for number in (0, 1))
    with Daemon(root) as daemon:
        shutil.copy(north, root / "import/Sat_data")
        assert daemon.wait("slot_done")["status"] == "degraded"  # as there is no NWP
        shutil.copy(south, root / "import/Sat_data")
        daemon.wait("job_done", 2, job="INSPECT")
        daemon.reload(config.replace("leads = [10]", "leads = [20]"))
        daemon.wait("config_reloaded")
        shutil.copy(following[0], root / "import/Sat_data")
        daemon.wait("slot_done", slot=slot_name(1, feed))
    assert not daemon.events("input_late") + daemon.events("slot_renewed")
