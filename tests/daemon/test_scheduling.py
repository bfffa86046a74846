"""When slots start: after outages, gaps, reloads and late or vanished inputs."""

import os
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.daemon import faulty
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


def test_after_a_long_outage_the_newest_slots_go_first(tmp_path):
    config = LIGHT + "catch_up_slots = 4\n[daemon.alarms]\nbacklog_slots = 2\n"
    with Daemon(make_root(tmp_path, config, slots=range(10))) as daemon:
        daemon.wait("slot_done", 10)
        daemon.wait("alarm_cleared", alarm="backlog")
    done = daemon.events("slot_done")
    assert daemon.events("catching_up")
    assert [event["slot"] for event in done[:3]] == [slot_name(n) for n in (8, 9, 0)]
    assert done[1]["winds"] > 10
    assert len(daemon.events("alarm_raised", alarm="backlog")) == 1


def test_reprocessing_beside_the_daemon_gives_the_same_winds(tmp_path):
    with Daemon(make_root(tmp_path, slots=(0, 1))) as daemon:
        daemon.wait("slot_done", 2)
        first, second = exported(tmp_path, "HRW")
        winds, written = read(second), first.stat().st_mtime_ns
        second.unlink()
        nwcd("reprocess", "--root", tmp_path, "--from", slot_name(1), "--to", slot_name(1))
        assert daemon.deliver(2)["winds"] > 10
    np.testing.assert_equal(read(second), winds)
    assert first.stat().st_mtime_ns == written
    assert not list(tmp_path.glob("tmp/reprocess*"))


def test_each_region_gets_its_products(tmp_path):
    regions = '[[regions]]\nid = "all"\n[[regions]]\nid = "in"\ncentre = [30, -65]\nsize = [80, 90]'
    log = run_once(make_root(tmp_path, LIGHT + regions, slots=(0, 1)))
    winds = {event["region"]: event["winds"] for event in named(log, "slot_done")}
    assert winds["all"] > winds["in"] > 0


@pytest.mark.parametrize(
    ("keywords", "slots", "seconds"),
    [
        ("CDET = 1", (0, 1), 600),
        ("MIXED_SCANNING = 1\nSLOT_GAP = 2", (0, 1, 2), 1200),
        ("USE_OLDER_SLOT_FOR_TRACERS = 1", (0, 2), 1200),
    ],
)
def test_both_scales_mixed_scanning_and_a_missing_slot(tmp_path, keywords, slots, seconds):
    config = LIGHT.replace("[hrw]", f"[hrw]\n{keywords}")
    log = run_once(make_root(tmp_path, config, replace(SMALL, size=(140, 140)), slots))
    winds = read(exported(tmp_path, "HRW")[-1])
    assert np.median(winds["wind_speed"]) == pytest.approx(13, abs=0.3)
    metres = 111_000 * winds["latitude_increment"]
    assert np.median(metres) == pytest.approx(5 * seconds, rel=0.05)
    sizes = {size for path in exported(tmp_path, "HRW") for size in read(path)["segment_x_pix"]}
    assert sizes == ({12, 24} if "CDET" in keywords else {24})
    assert [e["slot"] for e in named(log, "slot_missing")] == [slot_name(1)] * (slots == (0, 2))


def test_a_slot_waits_for_late_nwp_but_not_for_ever(tmp_path):
    with Daemon(make_root(tmp_path, LIGHT + "nwp_wait_seconds = 3\n", None)) as daemon:
        SMALL.write_scan(tmp_path / "import/Sat_data", 0)
        time.sleep(0.5)
        model = SMALL.write_nwp(tmp_path / "import/NWP_data")
        assert daemon.wait("slot_done")["status"] == "ok"
        for path in model:
            path.unlink()
        assert daemon.deliver(1)["status"] == "degraded"
        assert daemon.deliver(2)["latency_seconds"] < 3
        nwcd("status", "--root", tmp_path, expect=1)
        SMALL.write_nwp(tmp_path / "import/NWP_data")
        time.sleep(1.5)
        assert daemon.deliver(3)["status"] == "ok"
    assert len(daemon.events("alarm_raised", alarm="stale_nwp")) == 1
    assert len(daemon.events("alarm_cleared", alarm="stale_nwp")) == 1


@pytest.mark.parametrize("file_events", ["true", "false"])
def test_an_input_folder_may_vanish_and_come_back(tmp_path, file_events):
    with Daemon(make_root(tmp_path, f"{LIGHT}file_events = {file_events}\n")) as daemon:
        daemon.deliver(0)
        (tmp_path / "import/Sat_data").rename(tmp_path / "away")
        assert "Sat_data" in daemon.wait("alarm_raised", alarm="input_folder")["reason"]
        (tmp_path / "import/Sat_data").mkdir()
        assert daemon.deliver(1)["winds"] > 10
        daemon.wait("alarm_cleared", alarm="input_folder")


def test_a_jump_of_the_clock_is_logged_and_deletes_nothing(tmp_path):
    root = make_root(tmp_path, LIGHT + "rescan_seconds = 0.1\n")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        daemon.deliver(0)
        being_written = root / f"export/HRW/.winds.{os.getpid()}-0.nwcd-part"
        being_written.touch()
        os.kill(daemon.process.pid, signal.SIGUSR1)
        assert daemon.wait("clock_jumped")["seconds"] == pytest.approx(7 * 86400, abs=5)
        assert daemon.deliver(1)["winds"] > 10
    assert being_written.exists()
    assert len(exported(root, "HRW")) == 2
    assert not daemon.events("alarm_raised", alarm="missing_slots")


def test_a_reload_takes_a_right_configuration_and_leaves_a_wrong_one(tmp_path):
    def leads():
        return len(read(exported(tmp_path, "EXIM", "EXIM-IR112")[-1])["brightness_temperature"]) - 1

    with Daemon(make_root(tmp_path)) as daemon:
        daemon.deliver(0)
        daemon.reload(LIGHT.replace("leads", "leds"))
        assert "leads" in daemon.wait("config_rejected")["reason"]
        daemon.deliver(1)
        assert leads() == 1
        daemon.reload(LIGHT.replace("[10]", "[10, 20]").replace("workers = 1", "workers = 2"))
        daemon.wait("config_reloaded")
        daemon.deliver(2)
        assert leads() == 2
        eventually(lambda: len(daemon.workers()) == 2)
