"""Observed minus simulated, and the alarm for a channel that drifts."""

import shutil
from dataclasses import replace
from datetime import timedelta

import netCDF4
import numpy as np
import pytest

from nwcd.clouds.clear_departures import ClearDepartures
from nwcd.clouds.drift import DriftState, follow_drift
from nwcd.config.drift import DriftSettings
from nwcd.config.load import load_config, make_config
from nwcd.model.errors import ConfigError
from nwcd.products.contract import Request
from nwcd.products.departures.jobs import watch_departures
from nwcd.products.registry import jobs_of
from nwcd.store.layout import Layout
from nwcd.store.workspace import load_scene, save_image
from tests.support import run_jobs

CHANNELS = ("IR039", "WV062", "WV070", "WV074", "IR085", "IR103", "IR112", "IR123", "IR133")
SLOPES = np.array([0.87, 0, 0, 0, 0.72, 0.84, 0.82, 0.68, 0.31])
VAPOUR = SLOPES == 0
ALONE = np.eye(len(CHANNELS))
SHAPE = (2, 30, len(CHANNELS))
SEA, LAND = 0, 1
HOUR = timedelta(hours=1)


def watch(changes_k, *, model_k=None, runs=None, surface=SEA, clear_share=0.7, **settings):
    """Return the channels raised in each hourly slot, under a steady bias, noise and moving cloud.

    ``changes_k`` is added to what is observed, and ``model_k`` to what is simulated.
    """
    random = np.random.default_rng(17)
    bias_k = random.normal(0, 2, len(CHANNELS)) + random.normal(0, 1, SHAPE)
    shares = np.broadcast_to(clear_share, len(changes_k))
    state = None
    raised = []
    for slot, change_k in enumerate(changes_k):
        simulated_k = np.zeros(SHAPE) + (0 if model_k is None else model_k[slot])
        count = np.zeros(SHAPE, int)
        count[surface, random.random(SHAPE[1]) < shares[slot]] = 100
        departures = ClearDepartures(
            channels=CHANNELS,
            vapour=VAPOUR,
            clear_bits=None,
            count=count,
            median_k=bias_k + change_k - simulated_k + random.normal(0, 0.05, SHAPE),
            skin_slope=np.broadcast_to(SLOPES, SHAPE),
            simulated_k=simulated_k,
            mean_k=None,
            deviation_k=None,
        )
        state = state or DriftState.fresh(departures)
        run = 0 if runs is None else runs[slot]
        state, _ = follow_drift(state, departures, run, HOUR, DriftSettings(**settings))
        raised.append([CHANNELS[index] for index in np.flatnonzero(state.raised)])
    return raised


@pytest.mark.parametrize("index", range(len(CHANNELS)))
def test_a_ramp_of_one_kelvin_in_two_days_is_raised_once_and_cleared(index):
    ramp_k = np.append(np.linspace(0, (-1) ** index, 48), 0)
    raised = watch(ramp_k[:, None] * ALONE[index])
    first = raised.index([CHANNELS[index]])
    assert first > 24
    assert raised == [[]] * first + [[CHANNELS[index]]] * (48 - first) + [[]]


def test_the_days_warming_of_land_is_no_drift_and_hides_none_for_long():
    skin_k = 12 * np.maximum(np.sin(np.arange(24) * np.pi / 12), 0)
    true_slopes = SLOPES * [1.1, 1, 1, 1, 0.9, 1, 1.05, 0.9, 1.1]
    warming_k = skin_k[:, None] * true_slopes
    assert not any(watch(warming_k, surface=LAND))
    warming_k[5:] += ALONE[6]
    assert watch(warming_k, surface=LAND)[-1] == ["IR112"]


@pytest.mark.parametrize("error_k", [3 * SLOPES, -SLOPES, VAPOUR * [0, 2, 1.6, 1, 0, 0, 0, 0, 0]])
def test_an_error_of_skin_or_humidity_is_no_drift(error_k):
    assert not any(watch([0, error_k, error_k]))


def test_a_change_in_part_of_the_region_is_no_drift():
    patch_k = np.zeros(SHAPE)
    patch_k[:, :18, 1] = 2
    assert not any(watch([0, patch_k], clear_share=1))


def test_a_new_run_is_no_drift_and_hides_none():
    model = {"model_k": [0, 0, 1.5 * ALONE[1], 1.5 * ALONE[1]], "runs": [0, 0, 1, 1]}
    assert not any(watch([0] * 4, **model))
    assert watch([0, 0, ALONE[1], ALONE[1]], **model) == [[], [], ["WV062"], ["WV062"]]


def test_the_errors_that_grow_in_each_run_do_not_add_up():
    hours = np.arange(48)
    assert not any(watch([0] * 48, model_k=0.08 * (hours % 6)[:, None] * ALONE[1], runs=hours // 6))


def test_too_few_clear_pixels_neither_raise_nor_clear():
    raised = watch([0, ALONE[6], ALONE[6], 0, 0], clear_share=[1, 0.15, 1, 0, 1])
    assert raised == [[], [], ["IR112"], ["IR112"], []]


def test_two_channels_are_both_named():
    assert watch([0, ALONE[4] - 2 * ALONE[6]], clear_share=1)[-1] == ["IR085", "IR112"]


def test_the_keys_set_the_size_the_wait_and_the_memory():
    step_k = [0] + [ALONE[6]] * 12
    assert not any(watch(step_k, raise_k=1.3))
    assert watch(step_k, slots=2, clear_share=1)[:3] == [[], [], ["IR112"]]
    forgetful = watch(step_k, reference_days=0.2, clear_share=1)
    assert (forgetful[1], forgetful[-1]) == (["IR112"], [])
    with pytest.raises(ConfigError, match="must not exceed raise_k"):
        make_config({"satellite": "GOES16", "sounder": {"drift": {"clear_k": 2}}})


@pytest.mark.parametrize(
    ("pge00", "drift", "clouds", "runs"),
    [
        (True, True, "builtin", True),
        (False, True, "builtin", False),
        (True, False, "builtin", False),
        (True, True, "none", False),
    ],
)
def test_the_job_needs_pge00_and_a_mask(pge00, drift, clouds, runs):
    sounder = {"pge00": {"enabled": pge00}, "drift": {"enabled": drift}}
    config = make_config({"satellite": "GOES16", "sounder": sounder, "clouds": {"source": clouds}})
    assert [job.background for job in jobs_of(config) if job.name == "DEPARTURES"] == [True] * runs


def warm_file(path, change_k):
    with netCDF4.Dataset(path, "a") as file:
        fk1, fk2, bc2 = (float(file[f"planck_{name}"][...]) for name in ("fk1", "fk2", "bc2"))
        effective_k = fk2 / np.log(fk1 / file["Rad"][:] + 1) + bc2 * change_k
        file["Rad"][:] = fk1 / np.expm1(fk2 / effective_k)


def test_a_step_in_a_radiative_case_is_named(shared, tmp_path):
    root = tmp_path / "root"
    shutil.copytree(shared / "data/truth/radiative-trades", root, copy_function=shutil.copyfile)
    for folder in (root, root / "import"):
        folder.chmod(0o755)
    with (root / "nwcd.toml").open("a") as file:
        file.write("\n[sounder.pge00]\nenabled = true\n")
    warm_file(sorted(root.glob("import/Sat_data/*C14_*"))[1], -1)
    results = run_jobs(root, lambda name: not name.startswith(("HRW", "PGE00", "CT", "CMIC")))
    slots, own = zip(
        *((s, r) for (s, job), r in results.items() if job == "DEPARTURES"), strict=True
    )
    reasons = [result.conditions["channel_drift"] for result in own]
    assert reasons == ["", "IR112 has drifted by -1.0 K against the simulation", ""]
    logged = [note.fields for note in own[2].notes]
    assert tuple(line["channel"] for line in logged) == CHANNELS
    assert all(abs(line["sea_mean_k"]) < 1.5 and line["sea_pixels"] > 5000 for line in logged)

    config = load_config(root / "nwcd.toml")
    request = Request(config, Layout(root), config.regions[0], slots[2])
    states = sorted(request.layout.cache.glob("drift-*"))
    earlier = [path.read_bytes() for path in states[:2]]
    for name, image in load_scene(request.work).images.items():
        save_image(request.work, replace(image, values=image.values + 1))
        reason = watch_departures(request).conditions["channel_drift"]
        assert reason == f"{name} has drifted by +1.0 K against the simulation"
        save_image(request.work, image)
    assert [path.read_bytes() for path in states[:2]] == earlier

    states[1].write_bytes(earlier[1][:2000])
    result = watch_departures(request)
    assert result.notes[0].event.name == "drift_state_damaged"
    assert abs(result.notes[1].fields["drift_k"]) < 0.1
