"""Kills, crashes, damage and a full disk: the chain goes on, and the log says what happened."""

import json
import os
import random
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from benchmarks.every_product import Station, not_made
from nwcd.store.layout import Layout
from tests.daemon import faulty
from tests.support import (
    COMMAND,
    LIGHT,
    SMALL,
    Daemon,
    assert_same_products,
    eventually,
    exported,
    make_root,
    named,
    nwcd,
    read,
    run_once,
    slot_name,
)

WINDS = "find_channel_winds"


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_real_case_fed_in_pieces_and_killed_gives_the_values_of_one_run(copy_case, shared):
    name = min(path.name for path in (shared / "data/cases").glob("*ohio*"))
    once, live = copy_case(name), copy_case(name)
    slots = {}
    for path in sorted((once / "import/Sat_data").iterdir()):
        slots.setdefault(path.name.split("_s")[1][:11], []).append(path)
        (live / "import/Sat_data" / path.name).unlink()
    for path in (path for start in sorted(slots)[3:] for path in slots.pop(start)):
        path.unlink()
    run_once(once)

    def copy(start):
        for piece in range(3):
            for path in slots[start]:
                data = path.read_bytes()
                with (live / "import/Sat_data" / path.name).open("ab") as file:
                    file.write(data[len(data) * piece // 3 : len(data) * (piece + 1) // 3])
            time.sleep(0.7 * (piece == 0))  # longer than a file takes to settle

    with Daemon(live) as daemon:
        for count, start in enumerate(sorted(slots), 1):
            copy(start)
            last = daemon.wait("job_done", count, job="CMA")
            if count < len(slots):
                daemon.wait("slot_done", count)
        workers = daemon.workers()
        daemon.kill()
    assert workers
    eventually(lambda: all(map(has_gone, workers)), 5)
    assert not daemon.events("input_rejected")
    assert not daemon.events("slot_done", slot=last["slot"])
    with Daemon(live) as again:
        assert again.wait("slot_done")["slot"] == last["slot"]
    assert again.events("slot_started")[0]["resumed"]
    assert not again.events("job_done", job="CMA")
    assert_same_products(once, live)


PATIENT = "attempts = 100\ncatch_up_slots = 100\n"


def test_kills_at_random_moments_change_no_value(tmp_path):
    config = LIGHT.replace('"none"', '"builtin"').replace('["NCF"]', '["NCF", "NWC"]')
    survive_kills(make_root(tmp_path / "calm", config + PATIENT, slots=range(4)), 6)


@pytest.mark.long
def test_fifty_kills_change_no_value_of_any_product(tmp_path):
    kills = int(os.environ.get("NWCD_KILLS", 50))
    station = Station(Layout(tmp_path / "calm"), cadence_minutes=10, size=(100, 100))
    station.set_up(6, f"workers = 1\nsettle_seconds = 0.05\n{PATIENT}")
    for number in range(kills // 3 + 2):
        station.receive(number)
    # The kills are spread over the slots, and so over every kind of job.
    calm_log = survive_kills(station.layout.root, kills, most_jobs_between=8)
    assert not not_made(calm_log)


def survive_kills(calm, kills, most_jobs_between=1):
    """Run a root calmly, and a copy whose daemon and workers are killed. Return the calm log."""
    rough, chance, log = shutil.copytree(calm, calm.with_name("rough")), random.Random(1), []
    calm_log = run_once(calm)
    while kills:
        with Daemon(rough) as daemon:
            while kills and daemon.process.poll() is None:
                jobs = 1 + kills % most_jobs_between
                daemon.wait("job_done", len(daemon.events("job_done")) + jobs)
                time.sleep(chance.uniform(0, 0.06))
                if chance.random() < 0.5 and (workers := daemon.workers()):
                    workers[kills % len(workers)].kill()
                    time.sleep(0.3)
                else:
                    daemon.kill()
                kills -= 1
                assert_whole_files(rough)
        log += daemon.log
    log += run_once(rough)
    assert_same_products(calm, rough)
    made = [
        name
        for event in named(log, "job_done")
        for name in event.get("files", ())
        if name.endswith(".nc")
    ]
    assert len(made) == len(set(made))
    assert not list(rough.glob("export/*/.*"))
    return calm_log


def assert_whole_files(root):
    for path in root.glob("export/*/S_NWC_*.nc"):
        assert read(path)
    for path in root.glob("export/*/S_NWC_*.bufr"):
        assert path.read_bytes().endswith(b"7777")
    for path in root.glob("export/*/S_NWC_*json"):
        assert json.loads(path.read_text())
    for path in root.glob("export/*/S_NWC_*.png"):
        assert path.read_bytes()[-8:-4] == b"IEND"


def test_a_failing_worker_is_replaced_and_its_job_retried_a_few_times(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + "job_timeout_seconds = 6\nattempts = 5\n")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        daemon.deliver(0)
        (tmp_path / WINDS).write_text("crash hang memory kill")
        assert daemon.deliver(1)["winds"] > 10
        reasons = [event["reason"] for event in daemon.events("job_retry")]
        for reason, words in zip(
            reasons, ("crashed", "hung", "out of memory", "killed"), strict=True
        ):
            assert words in reason
        daemon.reload(LIGHT + "attempts = 2\n")
        daemon.wait("config_reloaded")
        (tmp_path / WINDS).write_text("crash crash")
        assert daemon.deliver(2)["failed_jobs"] == ["HRW-IR112"]
        assert daemon.wait("job_failed")["attempt"] == 2
        assert "for want of tracers" in str(daemon.deliver(3)["lacks"])
        assert daemon.deliver(4)["status"] == "ok"


def test_winds_are_found_though_their_tracking_job_fails(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + "attempts = 1\n")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        daemon.deliver(0)
        (tmp_path / "track_channel").write_text("memory")
        summary = daemon.deliver(1)
        assert summary["failed_jobs"] == ["HRW-TRACK-IR112"]
        assert summary["winds"] > 10


def test_a_file_that_crashes_or_hangs_the_decoder_is_rejected(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + "inspection_timeout_seconds = 2\n")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        for name, words in (("crash.nc", "crashed"), ("hang.nc", "hung")):
            (path := root / "import/Sat_data" / name).write_text("x")
            assert words in daemon.wait("input_rejected", file=str(path))["reason"]
            assert path.read_text() == "x"
        assert daemon.deliver(0)["status"] == "ok"
    assert len(daemon.events("input_rejected")) == 2


def test_a_damaged_journal_or_state_is_set_aside(tmp_path):
    run_once(make_root(tmp_path, slots=(0, 1)))
    before = {path: path.stat().st_mtime_ns for path in exported(tmp_path, "HRW")}
    for path in (tmp_path / "journal.sqlite", max((tmp_path / "tmp/HRW").glob("*tracers*"))):
        path.write_bytes(path.read_bytes()[:60] + b"damage" * 500)
    with Daemon(tmp_path) as daemon:
        daemon.deliver(2)
        assert daemon.deliver(3)["winds"] > 10
    assert b"damage" in Path(daemon.wait("journal_damaged")["file"]).read_bytes()
    state = Path(daemon.wait("state_damaged")["file"])
    assert b"damage" in state.with_name(f"{state.name}.damaged").read_bytes()
    assert not named(run_once(tmp_path), "slot_started")
    assert {path: path.stat().st_mtime_ns for path in before} == before


def test_a_job_without_room_waits_and_is_not_counted_as_failed(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + "attempts = 1\n")
    (tmp_path / WINDS).write_text("full full")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        assert daemon.deliver(0)["status"] == "ok"
        daemon.wait("alarm_cleared", alarm="disk_full")
    assert len(daemon.events("alarm_raised", alarm="disk_full")) == 1


def test_work_resumes_when_a_really_full_disk_has_room(tmp_path):
    seed, disk = make_root(tmp_path / "seed"), tmp_path / "disk"
    disk.mkdir()
    mount = ["unshare", "-rm", "sh", "-c"]
    mount += [f'mount -t tmpfs -o size=30m none {disk} && cp -r {seed}/. {disk} && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"]).returncode:
        pytest.skip("no private mount can be made here")
    with Daemon(disk, command=[*mount, *COMMAND]) as daemon:
        daemon.root = inside = Path(f"/proc/{daemon.process.pid}/root{disk}")
        daemon.deliver(0)
        (scan,) = SMALL.write_scan(tmp_path, 1)
        hidden = shutil.copy(scan, inside)
        with suppress(OSError):
            (inside / "ballast").write_bytes(bytes(31 << 20))
        Path(hidden).rename(inside / "import/Sat_data" / scan.name)
        daemon.wait("alarm_raised", alarm="disk_full")
        time.sleep(1)
        (inside / "ballast").unlink()
        assert daemon.wait("slot_done", slot=slot_name(1))["winds"] > 10
        daemon.wait("alarm_cleared", alarm="disk_full")
    assert not daemon.events("job_failed") + daemon.events("input_rejected")


def test_a_second_daemon_is_refused_and_a_signal_stops_the_first(tmp_path):
    with Daemon(make_root(tmp_path)) as daemon:
        assert f"process {daemon.process.pid}" in nwcd("run", "--root", tmp_path, expect=2).stderr
        assert daemon.deliver(0)["status"] == "ok"
        os.kill(daemon.process.pid, signal.SIGTERM)
        assert daemon.process.wait(10) == 0
    assert daemon.log[-1]["event"] == "daemon_stopped"
