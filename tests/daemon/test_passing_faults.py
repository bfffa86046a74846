"""Faults of the surroundings must leave no mark once they have passed."""

import errno
import os
import time
from pathlib import Path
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
from nwcd.model.arrival import Arrival
from nwcd.model.errors import InputError
from nwcd.store.layout import Layout
from tests.support import SMALL, Daemon, eventually, make_root

KEY, WEEK = Key("imager", "all", SMALL.slot(0)), 7 * 86400


@pytest.fixture
def parts(tmp_path):
    layout, events = Layout(make_root(tmp_path, feed=None)), []
    config = make_config({"satellite": "GOES16", "daemon": {"retention": {"inputs_hours": 0}}})
    journal = Journal(tmp_path / "journal.sqlite", events.append)
    inbox, ledger = Inbox(journal, events.append, "", 0), Ledger(journal)
    planner = Planner(config, layout, Mode(), inbox, ledger, events.append)
    retention = Retention(layout, inbox, ledger, events.append)

    def sweep(known=True):
        retention.sweep(config, planner, set(), inputs_known=known)
        eventually(lambda: not retention.busy)
        retention.tick()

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
    parts.ledger.mark(KEY._replace(slot=SMALL.slot(9)), "ok", "", {})
    parts.sweep()
    assert path.exists() == (state != "ok")


@pytest.mark.parametrize(
    ("later", "kept"),
    [
        ({}, True),  # the next slot may yet be poor
        ({1: "degraded", 9: "ok"}, True),
        ({3: "degraded", 9: "ok"}, True),
        ({4: "degraded", 9: "ok"}, False),
        ({1: "ok", 9: "ok"}, False),
    ],
)
def test_inputs_stay_for_a_later_slots_rerun(parts, later, kept):
    for number, state in {0: "ok", **later}.items():
        parts.ledger.mark(KEY._replace(slot=SMALL.slot(number)), state, "", {})
    path, entry = parts.arrive()
    parts.inbox.inspected(entry, inspect_satellite(path))
    parts.sweep()
    assert path.exists() == kept
    assert [note.event.name for note in parts.events] == ([] if kept else ["files_deleted"])


def test_one_undeletable_product_stops_no_other_and_is_named_once(parts, monkeypatch):
    folder = parts.layout.export("HRW")
    for age, name in enumerate(("S_NWC_c", "S_NWC_stuck", "S_NWC_a"), 1):
        (folder / name).touch()
        os.utime(folder / name, (time.time() - age * WEEK,) * 2)
    unlink = Path.unlink

    def refusing(path, **options):
        if path.name == "S_NWC_stuck":
            raise PermissionError(errno.EPERM, "Operation not permitted")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", refusing)
    parts.sweep()
    parts.sweep()
    assert [path.name for path in folder.iterdir()] == ["S_NWC_stuck"]
    deleted, failed = parts.events
    assert deleted.fields["count"] == 2
    assert "S_NWC_stuck: cannot be deleted: Operation not permitted" in failed.fields["reason"]


def test_a_granule_outside_every_region_is_logged(parts):
    path = parts.layout.sounder_input / "granule.nc"
    path.write_text("described below")
    parts.inbox.notice(str(path), "sounder", path.stat())
    parts.inbox.tick()
    (entry,) = parts.inbox.take(True, 1)
    parts.planner.keys_of = lambda entry: []
    parts.inbox.inspected(entry, Arrival(path, "sounder", "iasi", KEY.slot, KEY.slot))
    assert [(n.event.name, n.fields["file"]) for n in parts.events] == [("input_unused", str(path))]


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
