"""Which run and source a slot gets, and what the log says of it."""

import json
import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from nwcd.config.load import make_config
from nwcd.io.nwp.choice import NwpCatalogue, choose_nwp
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.steps import holds_only_constants
from tests.inputs import grib_writer as grib
from tests.inputs.grib_writer import RUN, Model, write
from tests.inputs.nwp_slot import CONFIG, HOUR, Slot

NEWER = RUN + 6 * HOUR
TIME = NEWER + HOUR
OLD = Model()
NEW = Model(run=NEWER, offset=5)


def but(*names):
    return tuple(name for name in grib.NAMES if name not in names)


def partial_run(folder, kind):
    """Write the newer run as it might stand in mid-transfer."""
    path = folder / "new"
    if kind == "low levels":
        write(path, NEW, (0, 3), levels_hpa=(800, 850, 900, 950, 1000))
    elif kind == "four wind levels":
        write(path, NEW, (0, 3), names=but("u", "v"))
        write(folder / "winds", NEW, (0, 3), names=("u", "v"), levels_hpa=(200, 500, 700, 1000))
    elif kind == "second step":
        write(path, NEW, 0)
        write(folder / "second", NEW, 3, levels_hpa=grib.LEVELS_HPA[1:])
    elif kind == "top":
        write(path, NEW, (0, 3), levels_hpa=(250, *grib.LEVELS_HPA[1:]))
    else:
        write(path, NEW, (0, 3), names=but(kind))


PARTS = ("low levels", "four wind levels", "second step", "top", "r", "skt", "sp")


@pytest.mark.parametrize("kind", PARTS)
def test_a_run_is_used_only_once_it_is_as_complete_as_the_last(tmp_path, kind):
    write(tmp_path / "old", OLD, (6, 9))
    partial_run(tmp_path, kind)
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(OLD)
    assert slot.result.degraded == ()
    assert slot.log["nwp_used"]["run"] == "2024-06-01T00:00:00Z"
    assert slot.log["nwp_run_awaited"]["run"] == "2024-06-01T06:00:00Z"
    write(tmp_path / "rest", NEW, (0, 3))
    slot = Slot(tmp_path, TIME)
    assert slot.log.keys() == {"nwp_used"}
    assert slot.log["nwp_used"]["run"] == "2024-06-01T06:00:00Z"


@pytest.mark.parametrize(
    ("kind", "reason", "doubtful"),
    [
        ("low levels", "temperature only from 1000 to 800 hPa", True),
        ("four wind levels", "temperature on 9 levels but wind on 4", True),
        ("second step", "temperature on 8 of 9 levels", False),
    ],
)
def test_the_best_to_be_had_is_flagged(tmp_path, kind, reason, doubtful):
    partial_run(tmp_path, kind)
    without_single_steps = make_config({"satellite": "MSG3", "nwp": {"max_offset_hours": 0}})
    slot = Slot(tmp_path, TIME, without_single_steps)
    assert reason in slot.log["nwp_incomplete"]["reason"]
    assert reason in slot.result.degraded[0]
    assert slot.nwp.doubtful == doubtful


def on_model_levels(path, model, steps, levels_hpa, hybrid):
    """Write levels that lie at these pressures, by coefficients or with fields of pressure."""
    halves = 100.0 * np.arange(50, 1051, 100)
    parts = []
    for step in steps:
        parts += grib.messages(model, step, names=("sp", "orog", "skt"))
        for hpa in levels_hpa:
            keys = {"typeOfFirstFixedSurface": 105, "scaledValueOfFirstFixedSurface": hpa // 100}
            if hybrid:
                keys |= {"PVPresent": 1, "pv": np.append(halves, 0 * halves)}
            made = grib.messages(model, step, (hpa,), ("t", "u", "v"))
            parts += [grib.altered(message, keys) for message in made]
            if not hybrid:
                pressure = np.full(model.grid.x.size * model.grid.y.size, 100.0 * hpa)
                numbers = {"parameterCategory": 3, "parameterNumber": 0}
                parts.append(grib.altered(parts[-1], numbers, pressure))
    path.write_bytes(b"".join(parts))


@pytest.mark.parametrize("hybrid", [True, False])
def test_model_levels_must_span_the_troposphere_too(tmp_path, hybrid):
    on_model_levels(tmp_path / "new", NEW, (0, 3), range(700, 1001, 100), hybrid)
    slot = Slot(tmp_path, TIME)
    assert slot.nwp.doubtful
    assert "nwp_incomplete" in slot.log
    on_model_levels(tmp_path / "other", Model(process=2), (6, 9), range(100, 1001, 300), hybrid)
    slot = Slot(tmp_path, TIME)
    assert not slot.nwp.doubtful
    assert slot.result.degraded == ()
    assert slot.log["nwp_used"]["source"].startswith("98/2/")


def test_a_whole_step_nearby_beats_a_partial_run_that_brackets_the_slot(tmp_path):
    write(tmp_path / "old", OLD, (3, 6))
    partial_run(tmp_path, "low levels")
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(OLD, hours=6)
    assert slot.result.degraded == ("stale NWP",)


def test_a_feed_thinned_for_good_is_flagged_only_for_a_while(tmp_path):
    write(tmp_path / "old", OLD, (0, 3))
    for hours in (6, 12, 18):
        thinned = Model(run=RUN + hours * HOUR)
        write(tmp_path / f"run{hours}", thinned, (0, 3, 6), levels_hpa=(200, 300, 500, 700, 850))
    assert "5 of 9 levels" in Slot(tmp_path, RUN + 8 * HOUR).result.degraded[0]
    settled = Slot(tmp_path, RUN + 19 * HOUR)
    assert settled.result.degraded == ()
    assert settled.log["nwp_used"]["run"] == "2024-06-01T18:00:00Z"


def test_another_models_partial_run_displaces_nothing(tmp_path):
    write(tmp_path / "old", OLD, (6, 9))
    write(tmp_path / "new", replace(NEW, process=2), (0, 3), names=but("r"))
    Slot(tmp_path, TIME).assert_holds(OLD)


def test_an_impossible_run_is_refused_by_name_and_the_last_is_used(tmp_path):
    write(tmp_path / "old", OLD, (6, 9))
    write(tmp_path / "celsius", NEW, (0, 3), change=lambda n, _, v: v - 273 * (n == "t"))
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(OLD)
    (error,) = slot.result.rejected
    assert error.file.endswith("celsius")
    assert "impossible atmosphere" in error.reason


@pytest.mark.parametrize(
    "other",
    [{"process": 2}, {"grid": grib.lambert()}, {"keys": grib.member(0)}],
    ids=lambda other: "-".join(other),
)
def test_halves_of_two_sources_make_no_column(tmp_path, other):
    write(tmp_path / "a", OLD, (6, 9), names=but("u", "v"))
    write(tmp_path / "b", replace(OLD, **other), (6, 9), names=("u", "v"))
    slot = Slot(tmp_path, TIME)
    assert slot.nwp.standard
    assert slot.result.degraded == ("no usable NWP",)


def test_one_model_stays_one_across_editions_and_staggered_grids(tmp_path):
    write(tmp_path / "mass", OLD, (6, 9), names=("t", "r", "gh"))
    write(tmp_path / "u", Model(grib.lat_lon((47, 0.5))), (6, 9), names=("u",))
    write(tmp_path / "v", Model(grib.lat_lon((47.5, 0))), (6, 9), names=("v",))
    write(tmp_path / "surface", Model(edition=1, process=255), (6, 9), names=("sp", "skt"))
    constants = write(tmp_path / "z", Model(run=RUN - 9000 * HOUR, process=9), names=("orog",))
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(OLD)
    assert slot.log["nwp_used"]["estimated"] == []
    assert holds_only_constants(inspect_nwp(constants))
    assert not holds_only_constants(inspect_nwp(write(tmp_path / "all", names=("u", "orog"))))


def test_nceps_analysis_pairs_with_its_forecast(tmp_path):
    write(tmp_path / "f000", Model(centre=7, process=81), 0)
    write(tmp_path / "f003", Model(centre=7, process=96), 3)
    slot = Slot(tmp_path, RUN + HOUR)
    slot.assert_holds(OLD)
    assert slot.result.degraded == ()


@pytest.mark.parametrize("edition", [1, 2])
def test_deterministic_then_control_then_mean_and_never_a_spread(tmp_path, edition):
    if edition == 1:
        mean, *never = (grib.member(0, 1) | {"marsType": kind} for kind in ("em", "es", "ep"))
    else:
        mean = grib.derived(0)
        never = [grib.derived(2), *({"productDefinitionTemplateNumber": n} for n in (5, 6))]
    roles = {
        "deterministic": {},
        "control": grib.member(0, edition),
        "mean": mean,
        "member-3": grib.member(3, edition),
    }
    models = {
        role: Model(edition=edition, keys=keys, offset=2 * n)
        for n, (role, keys) in enumerate(roles.items())
    }
    for role, model in models.items():
        write(tmp_path / role, model, (6, 9))
    for n, keys in enumerate(never):
        write(tmp_path / f"a{n}", Model(edition=edition, keys=keys, offset=-5), (6, 9))
    for role, model in models.items():
        slot = Slot(tmp_path, TIME)
        slot.assert_holds(model)
        assert slot.log["nwp_used"]["source"] == f"98/1/regular_ll-31x26/{role}"
        assert bool(slot.result.degraded) == ("nwp_perturbed" in slot.log) == (role == "member-3")
        (tmp_path / role).unlink()
    slot = Slot(tmp_path, TIME)
    assert slot.nwp.standard
    assert "spread" in slot.log["nwp_unusable"]["reason"]


@pytest.mark.parametrize("run", [RUN, NEWER])
def test_where_a_small_model_ends_the_large_one_fills_whole_columns(tmp_path, run):
    nest = Model(grib.lat_lon((47, -5), (41, 21), 0.5), process=2, run=run, offset=5)
    write(tmp_path / "nest", nest, (6, 9) if run == RUN else (0, 3))
    assert "nwp_partial" in Slot(tmp_path, TIME).log
    write(tmp_path / "parent", OLD, (6, 9))
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(nest, where=slot.lon < -0.1)
    slot.assert_holds(OLD, where=slot.lon > 0.6)
    assert slot.result.degraded == ()
    assert slot.log["nwp_used"]["source"] == "98/2/regular_ll-21x41/deterministic"
    assert slot.log["nwp_used"]["filled_from"] == [
        "98/1/regular_ll-31x26/deterministic of 2024-06-01T00:00:00Z"
    ]


@pytest.mark.parametrize("entry", ["7", "7/96", "*/regular_ll-31x26/*", "gfs*"])
def test_the_operators_preference_comes_before_a_newer_run(tmp_path, entry):
    gfs = Model(centre=7, process=96)
    write(tmp_path / "gfs.t00z", gfs, (6, 9))
    write(tmp_path / "other", replace(NEW, grid=grib.lambert()), (0, 3))
    Slot(tmp_path, TIME).assert_holds(NEW)
    config = make_config({"satellite": "MSG3", "nwp": {"prefer": ["absent", entry]}})
    slot = Slot(tmp_path, TIME, config)
    slot.assert_holds(gfs)
    assert slot.log["nwp_used"]["source"].startswith("7/96/")


@pytest.mark.parametrize(
    ("fault", "source"),
    [
        ("two_models", "7/83/lambert-60x36/deterministic"),
        ("nest_and_parent", "78/11/regular_ll-33x33/deterministic"),
        ("ensemble_spread", "7/128/regular_ll-41x31/mean"),
    ],
)
def test_files_that_were_once_mixed(shared, tmp_path, fault, source):
    for path in (shared / "data/faults" / fault).iterdir():
        shutil.copy(path, tmp_path)
    time = RUN.replace(2019, 4, 13, 16, 50)
    slot = Slot(tmp_path, time, make_config({"satellite": "GOES16"}), centre=(40, -84))
    np.testing.assert_allclose(slot.nwp.at(slot.nwp.u_ms, slot.lat, slot.lon), 30, atol=0.2)
    np.testing.assert_allclose(slot.nwp.at(slot.nwp.v_ms, slot.lat, slot.lon), 0, atol=0.2)
    assert slot.log["nwp_used"]["source"] == source
    assert slot.result.degraded == ()


def test_a_catalogue_that_files_enter_and_leave_chooses_as_a_new_one_does(tmp_path):
    arrivals = [
        inspect_nwp(write(tmp_path / f"{run}-{step}", Model(run=RUN + run * HOUR), step))
        for run in (0, 6, 30)
        for step in (0, 3, 9)
    ]
    arrivals = [replace(a, detail=json.loads(json.dumps(a.detail))) for a in arrivals]
    random = np.random.default_rng(1)
    catalogue = NwpCatalogue()
    present = {}
    for n in random.integers(0, len(arrivals), 60):
        if present.pop(n, None):
            catalogue.discard(arrivals[n])
        else:
            present[n] = arrivals[n]
            catalogue.add(arrivals[n])
        time = RUN + timedelta(hours=random.uniform(-15, 55))
        choice = catalogue.choose(time, CONFIG)
        assert choice == choose_nwp(present.values(), time, CONFIG)
        near = any(abs(file.start - time) <= 12 * HOUR for file in present.values())
        assert choice.absent == catalogue.absent(time, CONFIG) == (not near)


def test_a_shallow_nest_does_not_displace_its_parent_of_the_same_hour(tmp_path):
    nest = Model(grib.lat_lon(shape=(52, 62), spacing=0.5), process=2, run=NEWER)
    write(tmp_path / "parent", NEW, (0, 3))
    write(tmp_path / "nest", nest, (0, 3), levels_hpa=(300, 500, 700, 850))
    slot = Slot(tmp_path, TIME)
    slot.assert_holds(NEW)
    assert slot.log["nwp_used"]["source"].startswith("98/1/")
    write(tmp_path / "rest", nest, (0, 3))
    Slot(tmp_path, TIME).assert_holds(nest)


def test_humidity_of_only_the_lowest_levels_is_flagged(tmp_path):
    write(tmp_path / "dry", NEW, (0, 3), names=but("r"))
    write(tmp_path / "humidity", NEW, (0, 3), names=("r",), levels_hpa=(850, 1000))
    slot = Slot(tmp_path, TIME)
    assert slot.result.degraded == ("incomplete NWP: humidity only from 1000 to 850 hPa",)
    assert "nwp_incomplete" in slot.log
    assert not slot.nwp.doubtful


def test_a_sole_run_that_ends_at_300_hpa_is_flagged(tmp_path):
    write(tmp_path / "new", NEW, (0, 3), levels_hpa=(300, 500, 700, 850, 1000))
    slot = Slot(tmp_path, TIME)
    assert slot.result.degraded == ("incomplete NWP: temperature only from 1000 to 300 hPa",)
    assert not slot.nwp.doubtful


def test_a_nest_that_is_always_shallow_does_not_displace_its_parent(tmp_path):
    nest = Model(grib.lat_lon(shape=(52, 62), spacing=0.5), process=2, run=NEWER)
    levels_hpa = (200, 300, 500, 700, 850, 1000)
    write(tmp_path / "parent", NEW, (0, 3))
    write(tmp_path / "nest", nest, (0, 3), levels_hpa=levels_hpa)
    write(tmp_path / "older", replace(nest, run=RUN), (6, 9), levels_hpa=levels_hpa)
    Slot(tmp_path, TIME).assert_holds(NEW)


def test_lopsided_runs_stay_flagged_however_usual(tmp_path):
    partial_run(tmp_path, "four wind levels")
    write(tmp_path / "old", OLD, (6, 9), names=but("u", "v"))
    write(tmp_path / "old winds", OLD, (6, 9), names=("u", "v"), levels_hpa=(200, 500, 700, 1000))
    slot = Slot(tmp_path, TIME)
    assert slot.result.degraded == ("incomplete NWP: temperature on 9 levels but wind on 4",)
    assert not slot.nwp.doubtful
