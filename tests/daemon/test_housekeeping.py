"""Retention and dissemination."""

import json
import os
import sqlite3
import sys
import time
from contextlib import closing

from tests.support import LIGHT, SMALL, Daemon, eventually, exported, make_root

QUICK = LIGHT + "rescan_seconds = 0.1\n"


def aged(path, hours):
    path.touch()
    os.utime(path, (time.time() - 3600 * hours,) * 2)
    return path


def test_retention_deletes_old_products_and_nothing_else(tmp_path):
    root = make_root(tmp_path / "root", QUICK)
    folder, outside = root / "export/HRW", aged(tmp_path / "S_NWC_outside.nc", 99)
    (folder / "S_NWC_link.nc").symlink_to(outside)
    old, young = aged(folder / "S_NWC_old.nc", 73), aged(folder / "S_NWC_young.nc", 5)
    kept = [
        outside,
        aged(folder / "notes.txt", 99),
        *(aged(p, 99) for p in root.glob("import/*/*")),
    ]
    with Daemon(root) as daemon:
        assert daemon.wait("files_deleted", reason="age")["count"] == 1
        assert (old.exists(), young.exists()) == (False, True)
        for number in range(8):
            daemon.deliver(number)
        assert len(list(root.glob("tmp/slots/*/*"))) < 6
        assert len(list(root.glob("tmp/HRW/S_NWC_HRW-tracers*"))) < 6
        daemon.reload(QUICK + "retention.min_free_gb = 1e9\nalarms.min_free_gb = 1e9\n")
        daemon.wait("files_deleted", reason="space")
        daemon.wait("alarm_raised", alarm="low_disk")
        daemon.reload(QUICK + "alarms.min_free_gb = 0\n")
        daemon.wait("alarm_cleared", alarm="low_disk")
    assert not young.exists()
    assert all(path.exists() for path in kept)
    assert len(exported(root, "HRW")) == len(list(root.glob("import/Sat_data/*"))) == 8


def test_inputs_go_only_after_use_and_then_their_journal_rows(tmp_path):
    config = QUICK + "retention.inputs_hours = 0\nretention.journal_days = 1e-5\n"
    root = make_root(tmp_path, config, slots=(0, 1))
    (foreign := root / "import/Sat_data/notes.txt").write_text("?")
    with Daemon(root) as daemon, closing(sqlite3.connect(root / "journal.sqlite")) as journal:
        assert daemon.wait("slot_done", 2)["winds"] > 10
        eventually(lambda: list(root.glob("import/Sat_data/*")) == [foreign], 20)
        eventually(lambda: not journal.execute("SELECT * FROM slots").fetchall(), 20)
        assert daemon.deliver(2)["status"] == "ok"
    assert daemon.events("files_deleted", kind="inputs")


def sender(code, **more):
    settings = {"command": [sys.executable, "-c", code], "patterns": ["S_NWC_HRW_*"], **more}
    return LIGHT + "".join(
        f"dissemination.{key} = {json.dumps(v)}\n" for key, v in settings.items()
    )


def test_products_are_sent_at_least_once_and_failures_hold_nothing_up(tmp_path):
    root, target = tmp_path / "a $(root); b", tmp_path / "sent"
    target.mkdir()
    make_root(
        root,
        sender("import time; time.sleep(99)", timeout_seconds=0.5, retry_seconds=0.1, attempts=2),
    )
    with Daemon(root) as daemon:
        assert daemon.deliver(0)["status"] == "ok"
        assert "timed out" in daemon.wait("dissemination_failed", attempt=2)["reason"]
        daemon.reload(sender("exit('no route')"))
        daemon.wait("dissemination_failed", reason="exit status 1: no route")
        assert daemon.deliver(1)["status"] == "ok"
        daemon.kill()
    (root / "nwcd.toml").write_text(
        sender(f"import shutil, sys; shutil.copy(sys.argv[1], '{target}')")
    )
    SMALL.write_scan(root / "import/Sat_data", 2)
    with Daemon(root) as daemon:
        daemon.wait("disseminated", 3)
    assert sorted(path.name for path in target.iterdir()) == [p.name for p in exported(root, "HRW")]


def test_an_outage_raises_an_alarm_and_ends_without_a_reload(tmp_path):
    target = tmp_path / "sent"
    code = f"import shutil, sys; shutil.copyfile(sys.argv[1], '{target}/winds.nc')"
    root = make_root(tmp_path / "root", sender(code, retry_seconds=0.1, attempts=2))
    with Daemon(root) as daemon:
        daemon.deliver(0)
        assert "1 unsent" in daemon.wait("alarm_raised", alarm="unsent_products")["reason"]
        daemon.wait("dissemination_failed", attempt=3)
        eventually(lambda: json.loads(next(root.rglob("status.json")).read_text())["unsent"] == 1)
        target.mkdir()
        daemon.wait("alarm_cleared", alarm="unsent_products")
    assert (target / "winds.nc").read_bytes() == exported(root, "HRW")[0].read_bytes()
