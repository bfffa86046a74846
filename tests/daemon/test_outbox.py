"""Dissemination through outages, with real commands and a clock that the test moves."""

import time
from types import SimpleNamespace

import pytest

from nwcd.config.daemon import DisseminationSettings
from nwcd.daemon import dissemination
from nwcd.daemon.dissemination import Outbox
from nwcd.daemon.journal import Journal

SEND = 'case "$1" in *bad*) echo refused >&2; exit 1;; esac; cp "$1" "$0"/'


class Station:
    """An outbox whose target is down until its folder is made."""

    def __init__(self, folder):
        self.folder = folder
        self.target = folder / "target"
        self.now = 1000.0
        self.notes = []
        self.settings = DisseminationSettings(command=("sh", "-c", SEND, str(self.target)))
        self.journal = Journal(folder / "journal.sqlite", self.notes.append)
        self.start()

    def start(self, retry=True):
        self.outbox = Outbox(self.settings, self.journal, self.notes.append, retry=retry)

    def make(self, count, name="good"):
        paths = [self.folder / f"{name}-{number}.nc" for number in range(count)]
        for path in paths:
            path.write_text(name)
        self.outbox.add(paths)
        return {str(path) for path in paths}

    def run(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.outbox.tick()
            while self.outbox.sending:
                time.sleep(0.001)
                self.outbox.tick()

    def logged(self, event):
        return [note.fields for note in self.notes if note.event.name == event]

    def stored(self):
        return {path for (path,) in self.journal.read("SELECT path FROM outbox")}


@pytest.fixture
def station(tmp_path, monkeypatch):
    station = Station(tmp_path)
    monkeypatch.setattr(dissemination, "time", SimpleNamespace(monotonic=lambda: station.now))
    yield station
    station.journal.close()


def test_a_file_is_tried_for_good_and_is_counted_meanwhile(station):
    paths = station.make(1)
    station.run(150)
    assert (station.outbox.trouble, station.outbox.busy) == ("", True)
    station.run(400)
    pauses = [line["retry_seconds"] for line in station.logged("dissemination_failed")]
    assert pauses == [10, 20, 40, 80, 160, 160, 160]
    assert station.outbox.trouble.startswith("1 unsent; good-0.nc: exit status 1")
    assert not station.outbox.busy
    assert station.outbox.unsent_paths() == station.stored() == paths
    station.outbox.configure(station.settings)
    assert station.outbox.trouble
    station.run(1)
    station.target.mkdir()
    station.run(10)
    assert (station.target / "good-0.nc").read_text() == "good"
    assert (len(station.outbox), station.outbox.trouble, station.stored()) == (0, "", set())


def test_an_outage_with_many_files_is_quiet_and_ends_at_once(station):
    paths = station.make(150)
    station.run(60)
    assert len(station.logged("dissemination_failed")) <= 100
    station.run(40)
    before = len(station.notes)
    station.run(60)
    assert 0 < len(station.notes) - before <= 40
    assert station.outbox.trouble.startswith("150 unsent")
    assert not station.outbox.busy
    station.target.mkdir()
    station.run(3)
    assert sorted(line["file"] for line in station.logged("disseminated")) == sorted(paths)
    assert len(list(station.target.iterdir())) == len(paths)
    assert station.outbox.trouble == ""


def test_a_file_that_always_fails_holds_up_no_other_and_keeps_its_pauses(station):
    station.target.mkdir()
    bad = station.make(1, "bad")
    for number in range(20):
        station.make(1, f"good{number}")
        station.run(1)
        assert station.outbox.unsent_paths() == bad
    assert len(station.logged("dissemination_failed")) == 2
    station.run(200)
    assert station.outbox.trouble == "1 unsent; bad-0.nc: exit status 1: refused"


def test_a_single_run_ends_and_leaves_its_failures_to_the_next_start(station):
    station.start(retry=False)
    paths = station.make(100)
    assert station.outbox.busy
    station.run(1)
    assert not station.outbox.busy
    assert {line["retry_seconds"] for line in station.logged("dissemination_failed")} == {None}
    assert station.stored() == paths
    station.target.mkdir()
    station.start(retry=False)
    station.run(1)
    assert {line["file"] for line in station.logged("disseminated")} == paths


def test_a_product_made_again_while_it_is_sent_goes_again(station):
    station.target.mkdir()
    station.make(1)
    station.outbox.tick()
    station.make(1)
    assert len(station.outbox) == 1
    station.run(1)
    assert len(station.logged("disseminated")) == 2
    assert station.stored() == set()


def test_what_is_unsent_can_be_written_to_a_new_journal(station):
    paths = station.make(3)
    station.journal.write("DELETE FROM outbox")
    assert station.stored() == set()
    station.outbox.write_again()
    assert station.stored() == paths


def test_a_file_is_kept_while_its_folder_is_away(station):
    station.target.mkdir()
    export = station.folder / "export"
    export.mkdir()
    product = export / "good.nc"
    product.write_text("good")
    station.outbox.add([product])
    away = export.rename(station.folder / "away")
    station.run(5)
    assert station.stored() == {str(product)}
    away.rename(export)
    station.run(15)
    assert (station.target / "good.nc").read_text() == "good"
