"""A live slot waits for its margin's segments, briefly, and only in a feed that sends them."""

import time
from dataclasses import replace

import pytest

from nwcd.config.load import make_config
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.planner import Mode, Planner
from nwcd.daemon.slots import Ledger
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.simulate.feed import Feed
from nwcd.store.layout import Layout
from tests.support import MID_LEVEL

# The region lies in segment 6, and its margin reaches into segment 7.
WEATHER = replace(MID_LEVEL, centre=(24.5, 0.0))
FEED = Feed(WEATHER, ["IR108"], (200, 200), "MSG4", "seviri_hrit", "full_disk", 15)
NORTHERN = "000007"
SETTINGS = {
    "satellite": "MSG4",
    "channels": ["IR108"],
    "regions": [{"id": "r", "centre": list(WEATHER.centre), "size": [40, 40]}],
    "daemon": {"nwp_wait_seconds": 0},
}


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    config = make_config(SETTINGS)
    return [[inspect_satellite(p, config) for p in FEED.write_scan(folder, n)] for n in (0, 1)]


class Reception:
    def __init__(self, root, monkeypatch, scans, once=False, **settings):
        self.scans = scans
        self.now = 1000.0
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        log = [].append
        journal = Journal(root / "journal.sqlite", log)
        self.inbox = Inbox(journal, log, "", 0)
        self.ledger = Ledger(journal)
        config = make_config(SETTINGS | settings)
        self.planner = Planner(config, Layout(root), Mode(once), self.inbox, self.ledger, log)

    def send(self, number, *, northern):
        for file in self.scans[number]:
            if (NORTHERN in file.path.name) == northern:
                entry = Entry(str(file.path), "satellite", (1, 1), self.now, self.now, file)
                self.inbox.entries[entry.path] = entry
                self.inbox.on_change(entry, True)

    def started_after(self, seconds):
        self.now += seconds
        runs = [run for run, _ in self.planner.starts([])]
        for run in runs:
            self.ledger.mark(run.key, "ok", "", {})
        return runs

    def up_to_the_second_region(self, *, feed_has_margin=True):
        self.send(0, northern=False)
        assert self.started_after(1)
        if feed_has_margin:
            self.send(0, northern=True)  # too late for the first slot
        assert not self.started_after(900)
        self.send(1, northern=False)
        return self


def test_a_slot_starts_with_the_files_that_a_rerun_has(tmp_path, monkeypatch, scans):
    reception = Reception(tmp_path, monkeypatch, scans).up_to_the_second_region()
    assert not reception.started_after(95)
    reception.send(1, northern=True)
    (run,) = reception.started_after(1)
    assert any(NORTHERN in file.path.name for file in run.files)


def test_a_lost_segment_delays_one_slot_briefly(tmp_path, monkeypatch, scans):
    reception = Reception(tmp_path, monkeypatch, scans).up_to_the_second_region()
    assert not reception.started_after(119)
    (run,) = reception.started_after(2)
    assert not run.missing
    assert run.completeness == 1


def test_a_feed_without_the_margin_is_not_delayed(tmp_path, monkeypatch, scans):
    reception = Reception(tmp_path, monkeypatch, scans)
    (run,) = reception.up_to_the_second_region(feed_has_margin=False).started_after(1)
    assert not run.missing


@pytest.mark.parametrize(
    "settings",
    [
        {"once": True},
        {"exim": {"margin_speed_ms": 0}},
        {"daemon": {"nwp_wait_seconds": 0, "margin_wait_seconds": 0}},
    ],
)
def test_no_wait_where_none_is_wanted(tmp_path, monkeypatch, scans, settings):
    reception = Reception(tmp_path, monkeypatch, scans, **settings)
    assert reception.up_to_the_second_region().started_after(1)
