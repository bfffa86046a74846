"""What the planner and retention do for the products that read spectra."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from nwcd.config.load import make_config
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.journal import Journal
from nwcd.daemon.planner import Mode, Planner
from nwcd.daemon.retention import Retention
from nwcd.daemon.slots import Key, Ledger
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.sounder.patch import Patch
from nwcd.model.arrival import IASI_FORMAT, Arrival
from nwcd.products.contract import Stream
from nwcd.simulate.grib import message
from nwcd.store.layout import Layout
from tests.support import eventually, make_root

EUROPE = [{"id": "r", "centre": [42, 0], "size": [500, 500]}]
NOON = datetime(2025, 7, 4, 12, tzinfo=UTC)
NOON_S = NOON.timestamp()
GRID = {
    "Ni": 3, "Nj": 3, "iDirectionIncrementInDegrees": 5, "jDirectionIncrementInDegrees": 5,
    "latitudeOfFirstGridPointInDegrees": 45, "latitudeOfLastGridPointInDegrees": 35,
    "longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 10,
}  # fmt: skip


@pytest.fixture
def start(tmp_path):
    layout, events = Layout(make_root(tmp_path, feed=None)), []
    journal = Journal(tmp_path / "journal.sqlite", events.append)
    inbox, ledger = Inbox(journal, events.append, "", 0), Ledger(journal)

    def arrive(path, kind, arrival):
        inbox.notice(str(path), kind, path.stat())
        inbox.tick()
        (entry,) = inbox.take(kind == "sounder", 1)
        inbox.inspected(entry, arrival)

    def analysis(hours_ago):
        run = NOON - timedelta(hours=hours_ago)
        keys = GRID | {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": 100 * run.hour, "step": 0}
        keys |= {"typeOfLevel": "isobaricInhPa", "level": 500, "shortName": "t"}
        path = layout.nwp_input / f"{hours_ago}.grib"
        path.write_bytes(message(keys, np.full(9, 250.0)))
        arrive(path, "nwp", inspect_nwp(path))
        return path

    def spectra(lat_deg):
        path = layout.sounder_input / "iasi.bufr"
        path.write_text("described below")
        patch = Patch(lat_deg=lat_deg, lon_deg=0, radius_km=100, first_s=NOON_S, last_s=NOON_S)
        detail = {"patches": [list(patch)]}
        arrive(path, "sounder", Arrival(path, "spectra", IASI_FORMAT, NOON, NOON, detail=detail))

    def start(**sounder):
        daemon = {"retention": {"inputs_hours": 0}}
        config = make_config(
            {"satellite": "MSG4", "regions": EUROPE, "sounder": sounder, "daemon": daemon}
        )
        planner = Planner(config, layout, Mode(once=True), inbox, ledger, events.append)

        def sweep():
            retention = Retention(layout, inbox, ledger, events.append)
            retention.sweep(config, planner, set(), inputs_known=True)
            eventually(lambda: not retention.busy)

        return SimpleNamespace(
            planner=planner, events=events, ledger=ledger,
            analysis=analysis, spectra=spectra, sweep=sweep,
        )  # fmt: skip

    yield start
    journal.close()


def test_spectra_that_no_product_reads_are_logged(start):
    parts = start()
    parts.spectra(42)
    (note,) = parts.events
    assert note.event.name == "input_unused"
    assert "no product that reads them is enabled" in note.fields["reason"]
    assert not parts.planner.waiting


def test_polar_spectra_are_logged_with_the_key_that_would_use_them(start):
    parts = start(quick_irs={"enabled": True})
    parts.spectra(-88)
    (note,) = parts.events
    assert "outside every region; footprints = true" in note.fields["reason"]


def test_a_window_is_given_yesterdays_analyses_to_train_on(start):
    parts = start(local_sshai={"enabled": True})
    today, yesterday, _ = map(parts.analysis, (0, 36, 72))
    parts.spectra(42)
    ((run, _),) = parts.planner.starts([])
    assert {file.path for file in run.files if file.kind == "nwp"} == {today, yesterday}


@pytest.mark.parametrize("trains", [False, True])
def test_analyses_are_kept_for_as_long_as_training_needs_them(start, trains):
    parts = start(local_sshai={"enabled": trains})
    paths = [parts.analysis(hours) for hours in (0, 48, 72)]
    parts.ledger.mark(Key(Stream.SOUNDER, "r", NOON), "ok", "", {})
    parts.sweep()
    assert [path.exists() for path in paths] == [True, trains, False]
