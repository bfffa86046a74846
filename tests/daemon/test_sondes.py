"""The daemon validates its winds against the sondes that arrive, and counts no pair twice."""

import json
import os
import shutil
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from nwcd.config.load import make_config
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.intake import Intake
from nwcd.daemon.journal import Journal
from nwcd.daemon.planner import Mode, Planner
from nwcd.daemon.retention import Retention
from nwcd.daemon.reviews import Reviews
from nwcd.daemon.slots import Key, Ledger
from nwcd.daemon.worker import Outcome
from nwcd.io.sondes.inspect import inspect_sonde
from nwcd.model.errors import InputError, NwcdError
from nwcd.products.contract import Result, ReviewRequest
from nwcd.products.validation import jobs, pairing, records
from nwcd.store.layout import Layout, iso, stamp
from tests.support import MID_LEVEL, eventually, exported, make_root, named, read, run_once

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
CONFIG = make_config({"satellite": "GOES16"})
LOWER = (900, 850, 800)
UPPER = (350, 300, 250)


def sounding(levels=LOWER + UPPER, speed=10, when=NOON, place=(40, -90), station=1, direction=270):
    rows = "".join(f"{p:7.1f}{1000:7d}{direction:7.0f}{speed:7.1f}\n" for p in levels)
    return (
        f"   PRES   HGHT   DRCT   SPED\n{rows}Station number: {station}\n"
        f"Observation time: {when:%y%m%d/%H%M}\n"
        f"Station latitude: {place[0]}\nStation longitude: {place[1]}\n"
    )


class Site:
    """A root, in which each slot has a low and a high wind of 12 m/s over station 1."""

    def __init__(self, root):
        self.layout = Layout(make_root(root, feed=None))
        self.folder = self.layout.export("VALIDATION")
        self._clock = time.time() - 1000

    def winds(self, slot=NOON, speed=12.0, region="all-BS", ending=".nc"):
        path = self.layout.export("HRW") / f"S_NWC_HRW_GOES16_{region}_{stamp(slot)}{ending}"
        with h5py.File(path, "w") as file:
            file.attrs["nominal_product_time"] = iso(slot)
            file.attrs["sampling_interval"] = "10"
            file["lat"] = [40.0, 40.0]
            file["lon"] = [-90.0, -90.0]
            file["air_pressure"] = [85000.0, 30000.0]
            file["wind_speed"] = [speed, speed]
            file["wind_from_direction"] = [270.0, 270.0]
        return self._dated(path)

    def send(self, name, text):
        path = self.layout.sonde_input / name
        path.write_text(text)
        return inspect_sonde(self._dated(path))

    def review(self, *files, config=CONFIG):
        return jobs.validate_winds(ReviewRequest(config, self.layout, files))

    def month(self, name="all-BS_202406"):
        return json.loads((self.folder / f"S_NWC_HRW-SONDES_GOES16_{name}.json").read_text())

    def score(self, name="all-BS_202406"):
        row = self.month(name)["statistics"][0]
        return row["count"], row["nbias"]

    def _dated(self, path):
        self._clock += 1
        os.utime(path, (self._clock, self._clock))
        return path


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_a_known_bias_is_logged_and_kept_once(site):
    site.winds()
    site.winds(NOON + timedelta(minutes=70))
    first = site.send("a", sounding())
    slot, month = site.review(first).notes
    figures = {"nc": 2, "spd": 10, "nbias": 0.2, "nmvd": 0.2, "nrmsvd": 0.2, "scale": "BS"}
    assert slot.fields == figures | {"slot": iso(NOON), "region": "all", "sondes": 1}
    assert month.fields == figures | {"month": "2024-06", "region": "all"}
    for files in ([], [first], [site.send("again", sounding())]):
        assert site.review(*files) == Result()
    assert site.score() == (2, 0.2)
    assert site.month()["format_version"] == 1


def test_parts_join_even_if_each_overwrites_the_last(site):
    site.winds()
    site.review(site.send("latest", sounding(LOWER)))
    assert site.score() == (1, 0.2)
    site.review(site.send("latest", sounding(UPPER)))
    assert site.score() == (2, 0.2)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_slots_parts_repeats_and_corrections_does_not_matter(site, seed):
    texts = sounding(LOWER, 30), sounding(UPPER, 8), sounding(LOWER, 8), sounding(UPPER, 8)
    files = [site.send(str(number), text) for number, text in enumerate(texts)]
    site.winds(NOON - timedelta(hours=3))
    steps = [*files, *files, *(NOON + timedelta(minutes=m) for m in (-10, 0, 0, 10))]
    for number in np.random.default_rng(seed).permutation(len(steps)):
        if isinstance(steps[number], datetime):
            site.winds(steps[number])
            site.review()
        else:
            site.review(steps[number])
    assert site.score() == (6, 0.5)


def test_a_reprocessed_slot_replaces_its_pairs_under_either_name(site):
    site.winds()
    site.review(file := site.send("a", sounding()))
    file.path.unlink()
    site.winds(speed=11)
    site.review()
    assert site.score() == (2, 0.1)
    site.winds(speed=9, ending="_PLAX.nc")
    site.review()
    assert site.score() == (2, -0.1)


def test_months_and_regions_are_apart_and_outlast_their_winds(site):
    midnight = datetime(2024, 7, 1, tzinfo=UTC)
    gone = site.winds()
    site.review(site.send("a", sounding()))
    gone.unlink()
    site.winds(midnight - timedelta(minutes=10), speed=14)
    site.winds(midnight)
    site.winds(midnight, speed=15, region="the-alps-DS")
    site.review(site.send("b", sounding(when=midnight)))
    assert site.score() == (4, 0.3)
    assert site.score("all-BS_202407") == (2, 0.2)
    assert site.score("the-alps-DS_202407") == (2, 0.5)


@pytest.mark.parametrize("writes", [0, 1])
def test_a_kill_between_the_files_loses_and_doubles_nothing(site, monkeypatch, writes):
    site.winds()
    site.review(site.send("a", sounding(LOWER)))
    write_text = records.write_text
    left = iter(range(writes))

    def dying(path, text):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write_text(path, text)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(records, "write_text", dying)
        site.review(site.send("b", sounding(UPPER)))
    site.review()
    assert site.score() == (2, 0.2)


@pytest.mark.parametrize("pattern", ["*.json", "days/*", "sondes/*"])
def test_a_damaged_file_is_named_and_made_again(site, pattern):
    site.winds()
    site.review(file := site.send("a", sounding()))
    (path,) = site.folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:100])
    damaged = site.review(file).notes[0]
    assert (damaged.event.name, damaged.fields["file"]) == ("validation_damaged", str(path))
    assert path.exists()
    assert site.score() == (2, 0.2)


def test_a_damaged_sonde_takes_no_pairs_with_it(site):
    site.winds()
    site.review(site.send("a", sounding()))
    (path,) = site.folder.glob("sondes/*")
    path.write_text("damaged")
    site.review()
    assert site.score() == (2, 0.2)


def test_a_newer_releases_totals_are_left_alone(site):
    site.winds()
    (path,) = site.review(site.send("a", sounding())).outputs
    path.write_text('{"format_version": 2}')
    with pytest.raises(NwcdError, match="newer nwcd"):
        site.review()
    assert site.month() == {"format_version": 2}


def test_bad_files_are_named_and_the_rest_go_on(site):
    site.winds()
    broken = site.winds(NOON + timedelta(minutes=10))
    not_sondes = site.send("winds", sounding())
    shutil.copy(broken, not_sondes.path)
    broken.write_text("no netCDF")
    spoilt = site.send("spoilt", sounding())
    spoilt.path.write_text("no sonde")
    deleted = site.send("deleted", sounding())
    deleted.path.unlink()
    partly = site.send("partly", sounding() + sounding(place=("", "")))
    result = site.review(not_sondes, spoilt, deleted, partly)
    assert [error.file for error in result.rejected] == [str(not_sondes.path), str(spoilt.path)]
    assert {n.event.name: n.fields["file"] for n in result.notes if "file" in n.fields} == {
        "sondes_left_out": str(partly.path),
        "winds_not_validated": str(broken),
    }
    assert site.score() == (2, 0.2)
    assert site.review(partly) == Result()


def test_changed_limits_pair_the_slots_again(site):
    site.winds()
    result = site.review(site.send("a", sounding(place=(42, -90))))  # 222 km away
    assert [note.fields["nc"] for note in result.notes] == [0]
    wider = make_config({"satellite": "GOES16", "validation": {"max_distance_km": 250}})
    site.review(config=wider)
    assert site.score() == (2, 0.2)
    assert site.month()["limits"][0]["max_distance_km"] == 250


def test_a_backlog_is_worked_off_in_several_jobs(site, monkeypatch):
    monkeypatch.setattr(pairing, "_MOST_SLOTS", 2)
    for minutes in (0, 10, 20):
        site.winds(NOON + timedelta(minutes=minutes))
    assert site.review(site.send("a", sounding())).unfinished
    assert not site.review().unfinished
    assert site.score() == (6, 0.2)


def test_old_sondes_go_and_their_pairs_stay(site):
    winds = site.winds()
    site.review(site.send("a", sounding() + sounding(when=NOON - timedelta(days=400))))
    (kept,) = site.folder.glob("sondes/*")
    os.utime(kept, (0, 0))
    site.review()
    assert kept.exists()
    winds.unlink()
    site.review()
    assert not kept.exists()
    site.winds(speed=20)
    site.review()
    assert site.score() == (2, 0.2)


@pytest.fixture
def parts(site):
    """The task manager's side, with a dispatcher that only notes the jobs."""
    layout, log, started = site.layout, [], []
    config = make_config({"satellite": "GOES16", "daemon": {"retention": {"inputs_hours": 0}}})

    def note(note, **context):
        log.append(note)

    def start(lane, function, arguments, limit, then):
        started.append((arguments[0].files, then))

    journal = Journal(layout.root / "journal.sqlite", note)
    inbox, ledger = Inbox(journal, note, "", 0), Ledger(journal)
    dispatcher = SimpleNamespace(config=config, start=start, failures=0)
    reviews = Reviews(layout, dispatcher, inbox, SimpleNamespace(add=list), note, once=False)
    inbox.on_any_change = reviews.file_changed
    reviews.configure(config)

    def arrive(name="a"):
        file = site.send(name, sounding())
        inbox.notice(str(file.path), "sonde", file.path.stat())
        inbox.tick()
        assert not inbox.awaits_inspection and not inbox.queued(False)  # no slot waits for it
        inbox.inspected(*inbox.take(True, 1), file)
        return file

    def run(outcome=None):
        """Return the files of the next job, or None if none is due."""
        reviews.start_next(None)
        if not started:
            return None
        files, then = started.pop()
        then(outcome or Outcome(Result()))
        return files

    yield SimpleNamespace(**locals())
    journal.close()


def test_a_sonde_that_came_first_is_handed_over_again_when_its_slot_ends(parts):
    file = parts.arrive()
    assert parts.run() == (file,)
    parts.reviews.slot_ended(NOON - timedelta(minutes=70))
    assert parts.run() is None
    parts.reviews.slot_ended(NOON - timedelta(minutes=60))
    assert parts.run(Outcome(Result(unfinished=True))) == (file,)
    assert parts.run() == ()
    assert not parts.reviews.busy


def test_a_file_that_crashes_the_job_is_rejected_and_the_others_go_on(parts):
    bad, good = parts.arrive("bad"), parts.arrive("good")
    crash = Outcome(reason="crashed", culprits=(InputError(bad.path, "the decoder crashed"),))
    for _ in range(parts.config.daemon.attempts):
        parts.run(crash)
    assert parts.run() == (good,)
    assert (parts.log[0].event.name, parts.log[0].fields["file"]) == (
        "input_rejected",
        str(bad.path),
    )


def test_a_failing_job_is_logged_and_paused(parts):
    parts.arrive()
    for _ in range(parts.config.daemon.attempts):
        parts.run(Outcome(reason="no room on the disk", disk_full=True))
    assert parts.run() is None
    assert [note.event.name for note in parts.log] == ["review_failed"]


def test_sondes_without_netcdf_winds_are_explained_once(parts):
    parts.reviews.configure(make_config({"satellite": "GOES16", "hrw": {"OUTPUT_FORMAT": ["NWC"]}}))
    parts.arrive("a"), parts.arrive("b")
    assert parts.run() is None
    (note,) = parts.log
    assert "NCF" in note.fields["reason"]


@pytest.mark.parametrize(
    ("reviewed", "newest_minutes", "kept"),
    [(False, 600, True), (True, 50, True), (True, 600, False)],
)
def test_retention_waits_for_the_review_and_for_the_slots(parts, reviewed, newest_minutes, kept):
    file = parts.arrive()
    if reviewed:
        parts.run()
    parts.ledger.mark(Key("imager", "all", NOON + timedelta(minutes=newest_minutes)), "ok", "", {})
    planner = Planner(parts.config, parts.layout, Mode(), parts.inbox, parts.ledger, parts.note)
    retention = Retention(parts.layout, parts.inbox, parts.ledger, parts.note)
    retention.is_reviewed = parts.reviews.has_served
    retention.sweep(parts.config, planner, set(), inputs_known=True)
    eventually(lambda: not retention.busy)
    assert file.path.exists() == kept


def test_a_root_without_the_folder_raises_no_alarm(parts):
    parts.layout.sonde_input.rmdir()
    intake = Intake(
        parts.config, parts.layout, parts.inbox, parts.note, lambda: None, with_optional=True
    )
    intake.poll(1)
    assert not intake.trouble
    assert not parts.log


def test_run_once_validates_its_winds(tmp_path):
    root = make_root(tmp_path, slots=[0, 1])
    text = sounding(
        range(1000, 100, -25),
        speed=13 / 1.25,  # the layer moves 12 m/s east and 5 m/s north
        direction=247,
        when=MID_LEVEL.epoch,
        place=MID_LEVEL.centre,
    )
    for name, contents in {"sonde": text, "repeat": text, "junk": "no sonde"}.items():
        (root / "import/Sonde_data" / name).write_text(contents)
    log = run_once(root)
    assert [line["status"] for line in named(log, "slot_done")] == ["ok", "ok"]
    assert [line["file"].rpartition("/")[2] for line in named(log, "input_rejected")] == ["junk"]
    (totals,) = named(log, "sonde_totals")
    assert 0 < totals["nc"] <= len(read(exported(root, "HRW")[-1])["lat"])
    assert totals["nc"] == sum(line["nc"] for line in named(log, "sonde_statistics"))
    assert totals["nbias"] == pytest.approx(0.25, abs=0.03)
