"""`nwcd validate`, on files."""

import json
import shutil
import tracemalloc
from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from nwcd.cli.commands import app
from nwcd.config.validation import ValidationSettings
from nwcd.model.errors import ConfigError
from nwcd.verify import collocation_run
from tests.support import LIGHT, exported, make_root, read, run_jobs

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
PRESSURES_HPA = np.arange(250.0, 851, 20)


def true_speed_ms(pressure_hpa):
    return 60 - 0.05 * pressure_hpa


def write_winds(path, time=NOON, pressure_hpa=PRESSURES_HPA, lat=45):
    """Write true westerlies at 10 E."""
    columns = {
        "lat": lat,
        "lon": 10,
        "air_pressure": 100 * pressure_hpa,
        "wind_speed": true_speed_ms(pressure_hpa),
        "wind_from_direction": 270,
        "quality_index_with_forecast": np.where(pressure_hpa < 400, 95, 75),
    }
    with h5py.File(path, "w") as file:
        file.attrs["nominal_product_time"] = f"{time:%Y-%m-%dT%H:%M:%SZ}"
        file.attrs["sampling_interval"] = "15 minutes"
        for name, values in columns.items():
            file[name] = np.full(len(pressure_hpa), values, float)
    return path


def write_sonde(path, time=NOON, factor=1, lower_hpa=0, lat=45.5, top_hpa=100):
    """Write a Wyoming list whose winds are ``factor`` times the truth, ``lower_hpa`` too low."""
    lines = [f"10000 Observations at {time:%HZ %d %b %Y}", "   PRES   HGHT   DRCT   SPED"]
    for pressure in range(1000, top_hpa - 1, -10):
        speed = factor * true_speed_ms(pressure - lower_hpa)
        lines.append(f"{pressure:7.1f}{'':7}{270:7}{speed:7.2f}")
    path.write_text("\n".join([*lines, f"Station latitude: {lat}", "Station longitude: 10.0"]))
    return path


def validate(*arguments, expect=0):
    done = CliRunner().invoke(app, ["validate", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == expect, done.output
    return done


def report(*arguments, expect=0):
    return json.loads(validate(*arguments, "--json", expect=expect).stdout)


@pytest.fixture
def winds(tmp_path):
    return write_winds(tmp_path / "winds.nc")


def test_a_known_speed_bias_comes_back(winds, tmp_path):
    rows = report(winds, "--against", write_sonde(tmp_path / "s", factor=1.25))["statistics"]
    assert {row["layer"] for row in rows} == {"all", "high", "medium", "low"}
    assert rows[0]["count"] == len(PRESSURES_HPA)
    assert rows[0]["speed"] == pytest.approx(1.25 * true_speed_ms(550), abs=0.01)
    for row in rows:
        assert (row["nbias"], row["nmvd"]) == pytest.approx((-0.2, 0.2), abs=0.001)


@pytest.mark.parametrize("lower_hpa", [40, -30])
def test_a_known_height_bias_comes_back(winds, tmp_path, lower_hpa):
    sonde = write_sonde(tmp_path / "s", lower_hpa=lower_hpa)
    for row in report(winds, "--against", sonde)["statistics"]:
        assert row["best_fit_count"] == row["count"]
        assert row["best_fit_offset_hpa"] == pytest.approx(-lower_hpa, abs=0.5)
        assert row["best_fit_deviation_hpa"] < 0.5


def test_the_table_and_the_plot_show_the_statistics(winds, tmp_path):
    sonde = write_sonde(tmp_path / "s", factor=1.25)
    text = validate(winds, "--against", sonde, "--plot", tmp_path / "plot.svg").stdout
    starts = [line.split()[:6] for line in text.splitlines()]
    assert ["high", "all", "8", "55.00", "-0.200", "0.200"] in starts
    assert ["high", "90-100", "8", "55.00", "-0.200", "0.200"] in starts
    assert "31 pairs within 150 km" in (tmp_path / "plot.svg").read_text()


def test_globs_folders_and_copies_count_each_wind_once(tmp_path):
    (tmp_path / "winds/more").mkdir(parents=True)
    days = [NOON + timedelta(days=day) for day in (2, 0, 1)]
    files = [write_winds(tmp_path / f"winds/{n}.nc", day) for n, day in enumerate(days)]
    sondes = [write_sonde(tmp_path / f"{n}.txt", day) for n, day in enumerate(days)]
    shutil.copy(files[1], tmp_path / "winds/more/copy.nc")
    found = report(
        f"--against={sondes[0]}", *sondes, "--min-quality", 0, tmp_path / "winds", *files
    )
    assert found["statistics"][0]["count"] == 3 * len(PRESSURES_HPA)
    assert found["winds"]["repeated"] == len(PRESSURES_HPA)


def test_bad_files_are_named_and_the_rest_go_on(winds, tmp_path):
    sonde = write_sonde(tmp_path / "sonde")
    cut = tmp_path / "cut.nc"
    cut.write_bytes(winds.read_bytes()[:900])
    (tmp_path / "words").write_text("no sonde today")
    (tmp_path / "empty").mkdir()
    bad = [tmp_path / name for name in ("words", "absent", "empty")]
    misplaced = write_sonde(tmp_path / "misplaced")
    done = validate(cut, misplaced, winds, "--against", *bad, sonde, "--json", expect=1)
    found = json.loads(done.stdout)
    assert found["statistics"][0]["count"] == len(PRESSURES_HPA)
    assert len(found["unread"]) == 5
    for path in (cut, misplaced, *bad):
        assert f"nwcd: {path}: " in done.stderr


@pytest.mark.parametrize(
    ("sonde", "why", "mend"),
    [
        (
            {"time": NOON + timedelta(hours=2)},
            "references of 2024-06-01T14:00",
            ("--max-time-minutes", 120),
        ),
        ({"lat": 47.0}, "nearest is 222 km", ("--max-distance-km", 230)),
        ({"top_hpa": 900}, "within 25 hPa", ("--max-pressure-hpa", 50)),
    ],
)
def test_no_pairs_is_explained(winds, tmp_path, sonde, why, mend):
    path = write_sonde(tmp_path / "s", **sonde)
    done = validate(winds, "--against", path, "--json")
    assert why in done.stderr
    assert json.loads(done.stdout)["statistics"][0]["count"] == 0
    assert report(winds, "--against", path, *mend)["no_pairs"] is None


def test_poor_winds_can_be_left_out(winds):
    found = report(winds, "--against", winds, "--min-quality", 80)
    assert (found["statistics"][0]["count"], found["winds"]["below_quality"]) == (8, 23)


@pytest.mark.parametrize("value", ["0", "nan", "1e9"])
def test_a_wrong_limit_is_named(winds, value):
    with pytest.raises(ConfigError, match="--max-distance-km"):
        validate(winds, "--against", winds, "--max-distance-km", value)


def test_memory_does_not_grow_with_the_span(tmp_path, monkeypatch):
    monkeypatch.setattr(collocation_run, "_MOST_WINDS_KEPT", 0)
    pressure_hpa = np.linspace(200, 900, 1000)
    files = [
        write_winds(tmp_path / f"{day}.nc", NOON + timedelta(days=day), pressure_hpa)
        for day in range(6)
    ]
    peaks = []
    for some in (files[:2], files):
        validation = collocation_run.Validation(ValidationSettings())
        tracemalloc.start()
        validation.run(some, some)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert validation.totals.count == len(some) * len(pressure_hpa)
    assert peaks[1] < 1.2 * peaks[0]


def test_nwcds_formats_give_the_same_winds_once(tmp_path):
    config = LIGHT.replace('["NCF"]', '["NCF", "NCT", "NWC", "IWWG"]')
    root = make_root(tmp_path, config, slots=range(3))
    run_jobs(root, lambda name: "EXIM" not in name)
    netcdf = exported(root, "HRW")
    count = sum(len(read(path)["lat"]) for path in netcdf)
    nwc = sorted(root.glob("export/HRW/*-WIND_*"))
    iwwg = sorted(root.glob("export/HRW/*-WINDIWWG_*"))
    assert count > 10
    for files, copies in ((nwc, 0), (iwwg, 0), (nwc + iwwg, 1), ([root / "export"], 2)):
        found = report(*files, "--against", *netcdf)
        assert found["winds"]["repeated"] == copies * count
        assert {row["channel"] for row in found["statistics"]} == {"all", "IR112"}
        assert found["statistics"][0]["count"] == count
        assert found["statistics"][0]["nrmsvd"] < 0.01
    same_slot = report(*iwwg, "--against", *netcdf, "--max-time-minutes", 1)
    assert same_slot["statistics"][0]["count"] == count


def test_every_real_file_is_read(shared, winds):
    folders = [shared / "data/files" / name for name in ("sondes", "soundings", "amv", "bufr")]
    found = report(winds, "--against", *folders)
    files = {str(path) for folder in folders for path in folder.iterdir()}
    assert {file["file"] for file in found["references"] if file["count"]} == files
    assert "no reference is within 60 minutes" in found["no_pairs"]


def test_real_winds_are_their_own_partners(shared):
    folders = [shared / "data/files" / name for name in ("amv", "bufr")]
    found = report(*folders, "--against", *folders)
    assert found["statistics"][0]["count"] == found["winds"]["count"] > 1000
    assert found["statistics"][0]["nrmsvd"] < 0.01
