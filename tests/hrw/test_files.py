"""The winds' files, in other people's readers."""

import json
import subprocess
import sys
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
import pybufrkit
import pytest
from pybufrkit.decoder import Decoder, generate_bufr_message
from satpy import Scene

from nwcd.model.instruments import SATELLITES
from tests.support import LIGHT, cf_errors, components, exported, make_root, nwcd, read, run_jobs

# The descriptor, the netCDF variable, and half of BUFR's step.
SHARED = [
    (5001, "lat", 5e-6),
    (6001, "lon", 5e-6),
    (7004, "air_pressure", 5),
    (11002, "wind_speed", 0.05),
    (12001, "air_temperature", 0.05),
]
ENCODE_AGAIN = """
import sys, eccodes
with open(sys.argv[1], "rb") as file:
    while handle := eccodes.codes_bufr_new_from_file(file):
        eccodes.codes_set(handle, "unpack", 1)
        eccodes.codes_set(handle, "pack", 1)
        sys.stdout.buffer.write(eccodes.codes_get_message(handle))
"""


@pytest.fixture(scope="module")
def root(copy_case):
    root = copy_case("goes16-20191008-tehuantepec-convection")
    for path in sorted(
        (root / "import/Sat_data").iterdir(), key=lambda path: path.name.split("_s")[1]
    )[27:]:
        path.unlink()
    run_jobs(root, lambda name: "EXIM" not in name)
    nwcd("bufr-tables", "--root", root)
    return root


def last(root, product):
    return sorted((root / "export/HRW").glob(f"S_NWC_HRW-{product}_*.bufr"))[-1]


def subsets(root, product, messages=None):
    """Return each subset's values by descriptor."""
    found = []
    decoder = Decoder(tables_local_dir=str(root / "export/tables"))
    for message in islice(
        generate_bufr_message(decoder, last(root, product).read_bytes()), messages
    ):
        data = message.template_data.value
        for descriptors, values in zip(
            data.decoded_descriptors_all_subsets, data.decoded_values_all_subsets, strict=True
        ):
            found.append(defaultdict(list))
            for descriptor, value in zip(descriptors, values, strict=True):
                found[-1][descriptor.id].append(np.nan if value is None else value)
    return found


def assert_close(found, expected, step):
    np.testing.assert_allclose(found, expected, rtol=0, atol=step * 1.01)


def test_iwwg_holds_the_winds_of_the_netcdf(root):
    winds = read(exported(root, "HRW")[-1])
    found = subsets(root, "WINDIWWG")
    assert len(found) > 300
    for code, name, step in [*SHARED, (33007, "quality_index_iwwg_value", 0)]:
        assert_close([subset[code][0] for subset in found], winds[name], step)
    for code, values in zip((11003, 11004), components(winds), strict=True):
        assert_close([subset[code][0] for subset in found], values, 0.05)
    assert_close(
        (np.array([s[11001][0] for s in found]) - winds["wind_from_direction"] + 180) % 360,
        180,
        0.5,
    )
    assert_close([s[33007][2] for s in found], winds["quality_index_with_forecast"], 0)
    level_error_pa = np.array([s[7004][-1] for s in found])  # the netCDF has only the spread
    assert (level_error_pa > 0.3 * winds["air_pressure_error"]).all()
    assert_close(
        [np.hypot(s[11095][1], s[11096][1]) for s in found],
        winds["wind_speed_nwp_at_amv_level"],
        0.08,
    )
    assert found[0][25061][0].startswith(b"nwcd")
    assert {s[1007][0] for s in found} == {270}


def test_nwc_bufr_holds_the_winds_of_the_netcdf(root):
    winds = read(exported(root, "HRW")[-1])
    found = subsets(root, "WIND")
    local = [
        (60100, "wind_id", 0),
        (60101, "wind_prev_id", 0),
        (60206, "cloud_type", 0),
        (60209, "air_pressure_error", 5),
        (60214, "wind_speed_nwp_at_best_fit_level", 0.05),
    ]
    for code, name, step in SHARED + local:
        assert_close(np.concatenate([subset[code] for subset in found]), winds[name], step)


def test_nwc_bufr_holds_the_trajectories_of_the_netcdf(root):
    lines = read(exported(root, "HRW", "HRW-TRAJ")[-1])
    found = subsets(root, "TRAJ")
    assert [subset[60102][0] for subset in found] == list(lines["trajectory_id"])
    assert {len(subset[5001]) for subset in found} == {1, 2}
    for subset, lat, speed in zip(found, lines["lat"], lines["wind_speed"], strict=True):
        assert_close(subset[5001][0], lat[np.isfinite(lat)][0], 5e-6)
        assert_close(np.add(subset[5001], subset[5011]), lat[np.isfinite(lat)][1:], 1e-5)
        assert_close(subset[11002], speed[np.isfinite(speed)], 0.05)


@pytest.mark.parametrize("product", ["WIND", "TRAJ"])
def test_eccodes_encodes_the_nwc_files_to_the_same_bytes(root, product):
    environment = {"ECCODES_EXTRA_DEFINITION_PATH": str(root / "export/tables")}
    again = subprocess.run(
        [sys.executable, "-c", ENCODE_AGAIN, last(root, product)],
        env=environment,
        capture_output=True,
        check=True,
    )
    assert again.stdout == last(root, product).read_bytes()


@pytest.mark.parametrize("product", ["HRW", "HRW-TRAJ"])
@pytest.mark.parametrize("slot", [0, -1])
def test_the_netcdf_files_are_cf_with_winds_or_without(root, product, slot):
    assert cf_errors(exported(root, "HRW", product)[slot]) == []


@pytest.mark.parametrize("slot", [0, -1])
def test_satpy_opens_the_winds(root, slot):
    path = exported(root, "HRW")[slot]
    scene = Scene(reader="nwcsaf-geo", filenames=[str(path)])
    scene.load(["wind_speed", "air_pressure"])
    np.testing.assert_array_equal(scene["wind_speed"], read(path)["wind_speed"])


def test_a_winds_predecessor_is_in_the_file_before(root):
    before, after = map(read, exported(root, "HRW")[1:])
    linked = np.flatnonzero(np.isfinite(after["wind_prev_id"]))
    rows = [list(before["wind_id"]).index(number) for number in after["wind_prev_id"][linked]]
    assert len(linked) > 100
    assert len(set(after["wind_id"])) == len(after["wind_id"])
    assert_close(after["lat"][linked], (before["lat"] + before["latitude_increment"])[rows], 0.01)


def test_mixed_scanning_lists_its_steps_in_iwwg(tmp_path):
    make_root(
        tmp_path,
        LIGHT.replace('["NCF"]', '["IWWG"]\nMIXED_SCANNING = 1\nSLOT_GAP = 3'),
        slots=range(4),
    )
    run_jobs(tmp_path, lambda name: "EXIM" not in name)
    wind = subsets(tmp_path, "WINDIWWG")[0]
    assert wind[31001][:3] == [1, 4, 3]
    assert_close(wind[4086], [1800, 0, 600, 1200, 1800, 0, 600, 600, 1200, 1200, 1800], 2)
    assert_close(wind[11003][0], 12, 0.5)


def wmo_meanings(code, values):
    """Return WMO's words for the values of a code table, or for the set bits of a flag table."""
    tables = Path(pybufrkit.__file__).parent / "tables/0/0_0"
    newest = tables / str(max(int(folder.name) for folder in tables.iterdir()))
    words = dict(json.loads((newest / "code_and_flag.json").read_text())[f"{code:06d}"])
    _, unit, _, _, bits, *_ = json.loads((newest / "TableB.json").read_text())[f"{code:06d}"]
    numbers = {int(value) for value in values if not np.isnan(value)}
    if unit.upper() == "FLAG TABLE":
        numbers = {bit for bit in range(1, bits + 1) for n in numbers if n >> (bits - bit) & 1}
    return [words[str(number)] for number in numbers]


MEANINGS = {
    "WINDIWWG": {
        1044: ["Common quality index", "QI without forecast", "QI with forecast"],
        2020: ["GOES"],
        2023: ["cloud motion observed in the infrared", "water vapour channel"],
        2161: ["Target is cloudy", "Cross correlation contribution"],
        2162: ["Composite", "WV height", "IRW height"],
        2164: ["Cross correlation"],
        8011: ["Cloud"],
        8021: ["First guess", "Forecast"],
        8023: ["Mean value"],
        8086: ["Level of best fit"],
        8092: ["Standard uncertainty"],
        20012: ["Cirrus", "CH", "CM", "CL", "Clear"],
        20056: ["Water", "Ice", "Mixed", "Clear", "Unknown"],
    },
    "WIND": {
        2023: ["cloud motion observed in the infrared", "water vapour channel"],
        2057: ["Medium Range Forecast"],
        2152: ["Geostationary imager"],
        2164: ["Cross correlation"],
        33035: ["passed and not manually checked"],
    },
}


@pytest.mark.parametrize(
    ("product", "like"), [("WINDIWWG", "WINDIWWG"), ("WIND", "WIND"), ("TRAJ", "WIND")]
)
def test_codes_and_flags_mean_what_wmo_says(root, product, like):
    found = subsets(root, product, messages=20)
    for code, allowed in MEANINGS[like].items():
        said = wmo_meanings(code, [value for subset in found for value in subset[code]])
        assert said, code
        assert all(any(words in meaning for words in allowed) for meaning in said), (code, said)


@pytest.mark.parametrize(
    ("satellite", "series"),
    [("MSG4", "(MSG)"), ("MTI1", "(MTG)"), ("GOES16", "GOES"), ("HIMA09", "Himawari")],
)
def test_each_series_has_its_wmo_classification(satellite, series):
    (said,) = wmo_meanings(2020, [SATELLITES[satellite].traits.bufr_classification])
    assert series in said
