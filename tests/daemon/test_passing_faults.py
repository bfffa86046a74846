"""Faults of the surroundings must leave no mark once they have passed."""

import errno
import os
import time
from types import SimpleNamespace

import pytest

from nwcd.config.load import make_config
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.planner import Mode, Planner
from nwcd.daemon.retention import Retention
from nwcd.daemon.slots import Key, Ledger
from nwcd.io.guards import reading
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.errors import InputError
from nwcd.store.layout import Layout
from tests.support import SMALL, Daemon, make_root

KEY, WEEK = Key("imager", "all", SMALL.slot(0)), 7 * 86400


@pytest.fixture
def parts(tmp_path):
    layout, events = Layout(make_root(tmp_path, feed=None)), []
    config = make_config({"satellite": "GOES16", "daemon": {"retention": {"inputs_hours": 0}}})
    journal = Journal(tmp_path / "journal.sqlite", events.append)
    inbox, ledger = Inbox(journal, events.append, "", 0), Ledger(journal)
    planner = Planner(config, layout, Mode(), inbox, ledger, events.append)
    retention = Retention(layout, inbox, ledger, journal, events.append)

    def sweep(known=True):
        retention.sweep(config, planner, set(), inputs_known=known)

    def arrive():
        (path,) = SMALL.write_scan(layout.satellite_input, 0)
        inbox.notice(str(path), "satellite", path.stat())
        inbox.tick()
        return path, inbox.take(False, 1)[0]

    yield SimpleNamespace(**locals())
    journal.close()


def test_an_unreadable_file_is_used_once_it_can_be_read(parts):
    path, entry = parts.arrive()
    with pytest.raises(InputError, match="cannot be read") as refusal, reading(path):
        raise PermissionError(errno.EACCES, "Permission denied")
    for _ in range(2):
        parts.inbox.inspected(entry, refusal.value)
        parts.inbox.tick()
        parts.inbox.reconsider_unreadable()
        assert parts.inbox.take(False, 1) == [entry]
    parts.inbox.inspected(entry, inspect_satellite(path))
    assert list(parts.planner.waiting) == [KEY]
    assert [note.event.name for note in parts.events] == ["input_rejected"]


@pytest.mark.parametrize("state", ["ok", "degraded", "failed"])
def test_inputs_stay_for_a_slot_that_may_be_reprocessed(parts, state):
    parts.ledger.mark(KEY, state, "", {})
    path, entry = parts.arrive()
    parts.inbox.inspected(entry, inspect_satellite(path))
    parts.sweep()
    assert path.exists() == (state != "ok")


def test_old_slots_are_not_forgotten_while_their_files_are_unknown(parts):
    parts.ledger.mark(KEY, "ok", "", {})
    parts.ledger.records[KEY] = parts.ledger.records[KEY]._replace(changed=0)
    parts.sweep(known=False)
    assert KEY in parts.ledger.records
    parts.sweep()
    assert KEY not in parts.ledger.records


def test_ages_hold_across_a_jump_and_another_machines_writing_is_left(parts, monkeypatch):
    folder, now = parts.layout.export("HRW"), time.time()
    written = {"S_NWC_before": now - WEEK, "S_NWC_after": now, ".a.nc.99999999-0.nwcd-part": now}
    for name, moment in written.items():
        (folder / name).touch()
        os.utime(folder / name, (moment, moment))
    parts.retention.note_jump(WEEK)
    parts.sweep()
    assert len(list(folder.iterdir())) == 3
    monkeypatch.setattr(time, "time", lambda: now + 73 * 3600)
    parts.sweep()
    assert not list(folder.iterdir())


def test_a_linked_input_folder_may_be_absent_at_the_start(tmp_path):
    (folder := make_root(tmp_path) / "import/Sat_data").rmdir()
    folder.symlink_to(tmp_path / "reception")
    with Daemon(tmp_path) as daemon:
        daemon.wait("alarm_raised", alarm="input_folder")
        (tmp_path / "reception").mkdir()
        assert daemon.deliver(0)["status"] == "ok"
