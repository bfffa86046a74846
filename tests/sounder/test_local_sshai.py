"""The local retrieval, on spectra that libRadtran computed from real columns."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from nwcd.config.load import load_config
from nwcd.geo.thermo import relative_from_specific
from nwcd.io.nwp.choice import NwpCatalogue
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.model.arrival import IASI_FORMAT, Arrival
from nwcd.model.spectra import IRS, Spectra, radiance_of
from nwcd.products.contract import Request
from nwcd.products.local_sshai import jobs
from nwcd.products.registry import nwp_memory
from nwcd.simulate.grib import message
from nwcd.sounder import indices
from nwcd.sounder.on_grid import Status
from nwcd.sounder.regression_columns import Columns, is_clear
from nwcd.sounder.regression_ridge import fit, gaussian
from nwcd.sounder.regression_skill import Samples, train_and_judge
from nwcd.store.layout import Layout
from tests.sounder import local_truth
from tests.support import LIGHT, cf_errors, make_root, read

ZENITH_DEG = 55.0  # about that of the two-stream solver's path
YESTERDAY = datetime(2024, 6, 1, 12, tzinfo=UTC)
TODAY = YESTERDAY + timedelta(days=1)
TAUGHT = np.arange(1100)
UNSEEN = np.arange(1100, 1383)


@pytest.fixture(scope="module")
def world(shared):
    random = np.random.default_rng(1)
    wavenumber, lat, lon, spectra_k = local_truth.libradtran_spectra()
    truth, sea = local_truth.gfs_columns(shared, lat, lon)
    forecast = local_truth.with_errors(truth, sea, random)
    zenith = np.full(len(lat), ZENITH_DEG)
    noisy_k = spectra_k + random.normal(0, local_truth.NOISE_K, spectra_k.shape)
    return SimpleNamespace(
        wavenumber=wavenumber,
        truth=truth,
        forecast=forecast,
        analysis=Columns.of_soundings(truth, zenith),
        samples=Samples(lat, lon, noisy_k, Columns.of_soundings(forecast, zenith)),
    )


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def tpw(columns):
    return indices(columns.pressure_pa, columns.temperature_k, np.exp(columns.log_humidity))["tpw"]


def test_it_beats_the_forecast_by_a_fifth_on_profiles_that_it_never_saw(world):
    model = train_and_judge(world.samples.take(TAUGHT), world.analysis.take(TAUGHT), 2400).model
    unseen, truth = world.samples.take(UNSEEN), world.analysis.take(UNSEEN)
    found = model.retrieve(unseen.spectra_k, unseen.forecast)
    assert found.known.mean() > 0.98
    low = (truth.pressure_pa >= 10_000) & found.known[:, None]
    own, other = (
        rms((c.temperature_k - truth.temperature_k)[low]) for c in (found, unseen.forecast)
    )
    assert own < 0.8 * other
    own, other = (rms((tpw(c) - tpw(truth))[found.known]) for c in (found, unseen.forecast))
    assert own < 0.8 * other
    humidity = np.exp(found.log_humidity)
    assert (
        np.nanmax(relative_from_specific(humidity, found.temperature_k, found.pressure_pa)) < 100.1
    )
    # A spectrum unlike any in the training gives nothing, rather than a wild profile.
    strange_k = unseen.spectra_k + 20 * (world.wavenumber < 760)
    assert not model.retrieve(strange_k, unseen.forecast).known.any()


@pytest.mark.parametrize("bias_k", [0, 1.5])
def test_on_noise_it_declines_even_where_the_forecast_has_a_bias_to_learn(world, bias_k):
    few = np.arange(400)
    samples = world.samples.take(few)
    forecast = replace(
        samples.forecast,
        temperature_k=samples.forecast.temperature_k + bias_k,
        log_humidity=samples.forecast.log_humidity + bias_k / 5,
    )
    noise_k = np.random.default_rng(2).normal(270, 10, samples.spectra_k.shape)
    samples = replace(samples, spectra_k=noise_k, forecast=forecast)
    training = train_and_judge(samples, world.analysis.take(few), 2400)
    assert training.model is None
    assert "does not beat the forecast" in training.refusal
    if bias_k:
        assert training.skill["temperature_k"] < 0.8 * training.skill["forecast_temperature_k"]


def test_many_footprints_of_few_places_are_too_few(world):
    copies = np.arange(600) % 8
    training = train_and_judge(world.samples.take(copies), world.analysis.take(copies), 2400)
    assert "600 clear footprints in 8 squares" in training.refusal


def test_the_cloud_test_keeps_clear_spectra_and_drops_cloud_and_cirrus(world):
    def share(cooling_k):
        spectra_k = world.samples.spectra_k - cooling_k
        return is_clear(world.wavenumber, spectra_k, world.samples.forecast, 4).mean()

    assert share(0) > 0.95
    assert share(8) < 0.02
    assert share(np.where(world.wavenumber < 855, 5, 2)) < 0.05


def test_the_left_out_error_is_that_of_a_fit_without_the_group():
    random = np.random.default_rng(3)
    x = random.normal(size=(60, 2))
    y = np.sin(x[:, :1]) + random.normal(0, 0.1, (60, 1))
    kernel, groups = gaussian(x, x, 1), np.arange(60) % 6
    found = fit(kernel, y, groups)
    ridge = ((y - kernel @ found.weights) / found.weights).mean()
    out = groups == 2
    weights = np.linalg.solve(kernel[~out][:, ~out] + ridge * np.eye(50), y[~out])
    assert found.left_out_error[out] == pytest.approx(y[out] - kernel[out][:, ~out] @ weights)


def write_model(root, columns, chosen, shape, run, hours):
    """Lay the chosen columns side by side, a degree apart, from 10 N and 80 W."""
    rows, across = shape
    keys = {
        "Ni": across, "Nj": rows, "jScansPositively": 1,
        "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1,
        "latitudeOfFirstGridPointInDegrees": 10, "latitudeOfLastGridPointInDegrees": 9 + rows,
        "longitudeOfFirstGridPointInDegrees": 280,
        "longitudeOfLastGridPointInDegrees": 279 + across,
        "dataDate": int(f"{run:%Y%m%d}"), "dataTime": 100 * run.hour, "step": hours,
    }  # fmt: skip
    fields = [
        ({"typeOfLevel": "isobaricInhPa", "level": int(level), "shortName": name}, own.values[:, n])
        for name, own in {"t": columns.temperature, "q": columns.specific_humidity}.items()
        for n, level in enumerate(local_truth.LEVELS_HPA)
    ]
    surface = {"sp": columns.surface_pressure, "skt": columns.skin_temperature}
    fields += [({"shortName": name}, values) for name, values in surface.items()]
    path = root / f"import/NWP_data/{run:%d%H}_{hours}.grib"
    path.write_bytes(b"".join(message(keys | own, values[chosen]) for own, values in fields))


def spectra_of(world, chosen, shape, time):
    lat, lon = np.indices(shape) + np.array([10.0, -80.0])[:, None, None]
    spectra_k = world.samples.spectra_k[chosen].reshape(*shape, -1).copy()
    spectra_k[8:11, 8:11] = 240  # a cloud
    return Spectra(
        instrument=IRS,
        platform="MTS1",
        wavenumber_per_cm=world.wavenumber,
        radiance=radiance_of(world.wavenumber, spectra_k),
        flagged=np.zeros(spectra_k.shape, bool),
        lat_deg=lat,
        lon_deg=lon,
        time_s=np.full(shape, time.timestamp()),
        zenith_deg=np.full(shape, ZENITH_DEG),
    )


SHAPE = (22, 22)
DAYS = {YESTERDAY: np.arange(484), TODAY: np.arange(484, 968)}


def two_days(world, root):
    wavenumbers = world.wavenumber.round(2).tolist()
    config = f"""{LIGHT}
        [sounder]
        box = [10, 10]
        wait_seconds = 0
        local_sshai = {{enabled = true, wavenumbers = {wavenumbers}}}
        [[regions]]
        id = "r"
        centre = [20, -69.5]
        size = [900, 900]
    """
    make_root(root, config, None)
    for time, chosen in DAYS.items():
        write_model(root, world.forecast, chosen, SHAPE, time - timedelta(hours=12), 12)
        write_model(root, world.truth, chosen, SHAPE, time, 0)


def test_a_day_trains_the_next_ones_model_and_its_product_moves_towards_the_truth(
    world, tmp_path, monkeypatch
):
    two_days(world, tmp_path)
    config = load_config(tmp_path / "nwcd.toml")
    layout = Layout(tmp_path)
    layout.export("sSHAI").mkdir(parents=True, exist_ok=True)
    model_files = [inspect_nwp(path) for path in layout.nwp_input.iterdir()]

    def run(time, lacks=""):
        spectra = replace(spectra_of(world, DAYS[time], SHAPE, time), lacks=lacks)
        monkeypatch.setattr(jobs, "read_spectra", lambda *_: spectra)
        catalogue = NwpCatalogue(file for file in model_files if file.path.exists())
        files = catalogue.since(time - nwp_memory(config), time, config)
        files.append(Arrival(tmp_path / "spectra", "spectra", IASI_FORMAT, time, time))
        result = jobs.retrieve_profiles(
            Request(config, layout, config.regions[0], time, files=tuple(files))
        )
        return result, [note.event.name for note in result.notes]

    first, events = run(YESTERDAY)
    assert (first.outputs, events) == ((), ["retrieval_declined"])
    assert "the day before left no clear spectra" in first.degraded[0]

    second, events = run(TODAY)
    assert (second.degraded, events) == ((), ["retrieval_trained"])
    (path,) = second.outputs
    assert cf_errors(path) == []
    product = read(path)
    row, column = np.rint(product["lat"] - 10), np.rint(product["lon"] + 80)
    near = np.hypot(product["lat"] - 10 - row, product["lon"] + 80 - column) < 0.1
    assert set(product["status_flag"][(row == 9) & (column == 9)]) == {Status.CLOUDY}
    near &= product["status_flag"] == Status.PROFILE
    places = DAYS[TODAY][(row * SHAPE[1] + column)[near].astype(int)]
    assert len(places) > 100
    # Remapping mixes a little of the unrelated neighbours in, so judge the change, not the value.
    needed = (tpw(world.analysis) - tpw(world.samples.forecast))[places]
    assert rms(product["diff_tpw"][near] - needed) < 0.8 * rms(needed)

    partial, events = run(TODAY, lacks="message 2: cut short")
    assert events == []  # the stored model serves
    assert partial.degraded == ("local sSHAI lacks part of spectra: message 2: cut short",)
    (model,) = layout.tmp.glob("sSHAI-LOCAL/r/IRS/20240602/model")
    model.write_bytes(model.read_bytes()[:-5000])
    assert run(TODAY)[1] == ["retrieval_state_damaged", "retrieval_trained"]
    np.testing.assert_array_equal(read(path)["tpw"], product["tpw"])

    shutil.move(layout.nwp_input / "0112_0.grib", tmp_path)
    last, events = run(TODAY)
    assert (last.outputs, events) == ((), ["retrieval_declined"])
    assert "NWP analysis" in last.degraded[0]
