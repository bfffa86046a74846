"""Winds, trajectories and sites, read back by GDAL and held against netCDF4 and PROJ."""

import csv
import gzip
import json
import re
import shutil
import tarfile
import warnings
from itertools import combinations, pairwise
from pathlib import Path

import netCDF4
import numpy as np
import pyogrio
import pyproj
import pytest
import typer
from typer.testing import CliRunner

from nwcd.cli.export import export
from nwcd.config.configuration import Config
from nwcd.config.sites import Site
from nwcd.export.sites import export_sites
from nwcd.export.winds import WindOptions, export_winds
from nwcd.io.gis import geojson
from nwcd.io.gis.tables import spreadsheet_text
from nwcd.model.errors import ConfigError, InputError

SLOT = "20240601T161000Z"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    with tarfile.open(Path(__file__).parents[1] / "stored" / "version-1.tar.xz") as archive:
        for member in archive:
            if member.name.endswith(f"{SLOT}.nc"):
                (folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture
def files(stored, tmp_path):
    """Copies of one slot's files, by product."""
    return {p.name.split("_")[2]: Path(shutil.copy(p, tmp_path)) for p in stored.iterdir()}


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def features(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)["features"]


def ogr(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        about, _, _, fields = pyogrio.raw.read(path)
    return dict(zip(about["fields"], fields, strict=True))


def site_at(path, row, column, name="Here"):
    with netCDF4.Dataset(path) as file:
        lon, lat = pyproj.Proj(file.gdal_projection)(
            file["nx"][column], file["ny"][row], inverse=True
        )
    return Site(name=name, lat=lat, lon=lon)


@pytest.mark.parametrize("format", ["geojson", "csv"])
def test_gdal_reads_the_winds_that_the_product_holds(files, tmp_path, format):
    with netCDF4.Dataset(files["HRW"], "a") as file:
        file["air_temperature"][0] = np.ma.masked
        source = {name: variable[:] for name, variable in file.variables.items()}
    (path,) = export_winds(files["HRW"], tmp_path, WindOptions(format))
    assert path.name == f"{files['HRW'].stem}.{format}"
    assert "nan" not in path.read_text().lower()
    read = ogr(path)
    for column, expected, error in [
        ("latitude", source["lat"], 1e-5),
        ("longitude", source["lon"], 1e-5),
        ("pressure_hpa", source["air_pressure"] / 100, 0.06),
        ("flight_level", source["barometric_altitude_in_hectofeet"], 0.6),
        ("speed_kt", source["wind_speed"] * 1.943844, 0.06),
        ("direction_deg", source["wind_from_direction"], 0.06),
        ("quality", source["quality_index_with_forecast"], 0),
    ]:
        np.testing.assert_allclose(read[column].astype(float), expected, atol=error, rtol=0)


@pytest.mark.parametrize("product", ["HRW", "HRW-TRAJ"])
def test_filters_keep_just_what_was_asked_for(files, tmp_path, product):
    def kept(**options):
        (path,) = export_winds(files[product], tmp_path, WindOptions(**options))
        found = [feature["properties"] for feature in features(path)]
        assert pyogrio.read_info(path)["features"] == len(found)
        return found

    with netCDF4.Dataset(files[product], "a") as file:
        count = len(file["lat"])
        file["air_pressure"][:3] = 30000
        file["air_pressure"][3:] = 80000
        file["quality_index_with_forecast"][: count // 2] = 71
        file["quality_index_with_forecast"][count // 2 :] = 90
    every = kept()
    assert len(every) == count > 6
    assert kept(layers=("high",)) == every[:3]
    assert kept(min_quality=90) == every[count // 2 :]
    assert kept(channels=("c14",)) == [w for w in every if w["channel"] == "IR112"] != []
    assert kept(channels=("IR085",)) == []
    middle = float(np.mean([w["longitude"] for w in every]))
    assert kept(bounds=(170, -90, middle, 90)) == [w for w in every if w["longitude"] < middle]

    def km(a, b):
        places = (a["longitude"], a["latitude"], b["longitude"], b["latitude"])
        return pyproj.Geod(ellps="WGS84").inv(*places)[2] / 1000

    thinned = kept(spacing_km=60)
    assert 1 < len(thinned) < count
    assert min(km(a, b) for a, b in combinations(thinned, 2)) > 59.5
    for wind in every:
        assert any(km(wind, b) < 60.5 and b["quality"] >= wind["quality"] for b in thinned)
    with pytest.raises(InputError, match="outside the region"):
        kept(bounds=(0, 40, 10, 50))
    with pytest.raises(InputError, match="no channel 'IR1'"):
        kept(channels=("IR1",))


def test_trajectories_are_cut_at_the_date_line(files, tmp_path):
    with netCDF4.Dataset(files["HRW-TRAJ"], "a") as file:
        lon = file["lon"][:]
        file["lon"][:] = (lon - lon[0, -2:].mean()) % 360 - 180
    (path,) = export_winds(files["HRW-TRAJ"], tmp_path, WindOptions())
    assert len(ogr(path)["points"]) == len(lon)
    before, after = features(path)[0]["geometry"]["coordinates"]
    assert abs(before[-1][0]) == 180
    assert after[0] == [-before[-1][0], before[-1][1]]
    (path,) = export_winds(files["HRW-TRAJ"], tmp_path, WindOptions("csv"))
    assert len(ogr(path)["time"]) == lon.count()


def test_no_line_goes_round_the_world():
    assert geojson.line([(179, 0), (-177, 4)])["coordinates"] == [
        [(179, 0), (180, 1)],
        [(-180, 1), (-177, 4)],
    ]
    random = np.random.default_rng(1)
    for _ in range(200):
        lons = random.choice([178, 179.5, 180, -180, -179], 4).tolist()
        shape = geojson.line(list(zip(lons, range(4), strict=True)))
        parts = [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        steps = np.array([np.subtract(b, a) for part in parts for a, b in pairwise(part)])
        assert abs(steps[:, 0]).max() <= 3
        assert steps[:, 1].sum() == pytest.approx(3)


def test_a_site_has_the_values_of_its_pixel_and_tells_clear_from_no_forecast(files, tmp_path):
    cases = [(1, 8, 25000, 0), (0, 2, np.ma.masked, 1), (np.ma.masked,) * 3 + (0,)]
    names = [("CMA", "cma"), ("CT", "ct"), ("CTTH", "ctth_pres"), ("CTTH", "exim_cloud_free")]
    for column, case in enumerate(cases, 20):
        for (product, name), value in zip(names, case, strict=True):
            with netCDF4.Dataset(files[f"EXIM-{product}"], "a") as file:
                if name not in file.variables:
                    file.createVariable(name, "u1", ("lead", "ny", "nx"))[:] = 0
                for top in ("ctth_alti", "ctth_tempe") if product == "CTTH" else ():
                    file[top][1, 30, column] = np.ma.masked
                file[name][1, 30, column] = value
    sites = [site_at(files["CT"], 30, column, f"Site {column}") for column in (20, 21, 22)]
    (path,) = export_sites(files.values(), sites, tmp_path, "csv")
    assert path.name == f"S_NWC_SITES_GOES16_all-NR_{SLOT}.csv"
    rows = [row for row in table(path) if row["valid_time"] == "2024-06-01T16:20:00Z"]
    assert [(r["cloud"], r["cloud_type"], r["top"], r["top_flight_level"]) for r in rows] == [
        ("cloudy", "High opaque clouds", "cloudy", "340"),  # 250 hPa in ICAO's table
        ("clear", "Cloud-free sea", "clear", ""),
        ("no forecast", "no forecast", "no forecast", ""),
    ]
    (path,) = export_sites(files.values(), sites, tmp_path, "json")
    leads = json.loads(path.read_text(), parse_constant=pytest.fail)["sites"][0]["leads"]
    with netCDF4.Dataset(files["EXIM-IR112"]) as file:
        assert [row["lead_minutes"] for row in leads] == file["lead"][:].tolist()
        expected = file["brightness_temperature"][:, 30, 20].tolist()
    assert [row["IR112_k"] for row in leads] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+A", "-A", "@A", "007", "1E5", "3/4", "12:30", "MAR1", "5%", "True", "#N/A", "'t"],
)
def test_what_a_spreadsheet_would_convert_is_marked_as_text(name):
    assert spreadsheet_text(name) == f"'{name}"


def test_ordinary_names_come_back_as_they_are(files, tmp_path):
    names = ["Zürich", 'A, "B"', "a;=1", "Farm 12", "09L", "May", "51.5N 0.4W", "E12"]
    sites = [site_at(files["CT"], 5, 5, name) for name in names]
    (path,) = export_sites([files["CT"]], sites, tmp_path, "csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbfsite,")
    assert '"a;=1"' in path.read_text(encoding="utf-8")
    assert ogr(path)["site"].tolist() == names


def test_sites_out_of_reach_are_named_in_one_message(files, tmp_path):
    here = site_at(files["CT"], 5, 5)
    sites = [here, Site(name="Perth", lat=-32, lon=116), Site(name="Lima", lat=-12, lon=-77)]
    told = "'Perth' .* off the disk of GOES16; .*'Lima' .* outside the region all$"
    with pytest.raises(ConfigError, match=told):
        export_sites(files.values(), sites, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    messages = []
    (path,) = export_sites(files.values(), sites, tmp_path, on_outside=messages.append)
    assert len(messages) == 1
    assert {row["site"] for row in table(path)} == {"Here"}


def test_the_command_takes_sites_from_flags_and_the_configuration(files, tmp_path):
    here = site_at(files["CT"], 5, 5)
    config = tmp_path / "nwcd.toml"
    config.write_text(
        f'satellite = "GOES16"\n[[sites]]\nname = "007"\nlat = {here.lat}\nlon = {here.lon}\n'
    )
    app = typer.Typer()
    app.command()(export)

    def run(*more):
        return CliRunner().invoke(app, [*map(str, (files["CT"], "-o", tmp_path, *more))])

    done = run("--config", config, "--at", f"a=b={here.lat},{here.lon}")
    assert [row["site"] for row in table(Path(done.stdout.strip()))] == ["'007", "a=b"]
    for more, told in [
        (("--at", "-12,-77"), "'12S 77W' .* outside the region"),
        (("--at", "95,0"), "lat should be less than or equal to 90"),
        (("--at", "north"), "no latitude and longitude"),
        (("--at", "a=1,2", "--at", "a=3,4"), "used twice"),
        (("--at", "1,2", "--spacing", "9"), "does not apply to sites"),
        (("--at", "1,2", "--format", "geotiff"), "csv or json"),
        (("--format", "geojson", "--layer", "top"), "none of high, medium, low"),
    ]:
        assert re.search(told, str(run(*more).exception))
    assert "holds images, not winds" in run("--format", "csv").output


def test_a_name_that_is_no_text_is_refused():
    with pytest.raises(ValueError, match="write it in quotes"):
        Config(satellite="GOES16", sites=[{"name": 7, "lat": 0, "lon": 0}])


def test_packed_files_give_the_same_names_and_contents(files, tmp_path):
    site = site_at(files["CT"], 10, 10)

    def exported(folder):
        paths = export_sites(files.values(), [site], folder)
        for product in ("HRW", "HRW-TRAJ"):
            paths += export_winds(files[product], folder, WindOptions(format="csv"))
        return {path.name: path.read_bytes() for path in paths}

    plain = exported(tmp_path / "plain")
    for product, path in files.items():
        files[product] = path.with_suffix(".nc.gz")
        files[product].write_bytes(gzip.compress(path.read_bytes(), 1))
    assert exported(tmp_path / "packed") == plain


def test_sites_are_points_for_a_gis(files, tmp_path):
    site = site_at(files["CT"], 10, 10)
    (rows,) = export_sites(files.values(), [site], tmp_path)
    (points,) = export_sites(files.values(), [site], tmp_path, "geojson")
    assert list(ogr(points)["cloud"]) == [row["cloud"] for row in table(rows)]
    assert features(points)[0]["geometry"]["coordinates"] == [site.lon, site.lat]
