"""Each keyword of the `[hrw]` table shows its effect."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import netCDF4
import numpy as np
import pytest

from nwcd.config.hrw import HrwSettings
from nwcd.config.load import make_config
from nwcd.model.errors import NwcdError
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Layer, Weather
from tests.hrw.scenes import CHANNELS, CROSSING, winds_of
from tests.support import LIGHT, MID_LEVEL, SMALL, exported, make_root, read, run_jobs

FEED = replace(CROSSING, size=(130, 150), channels=("VIS06", *CHANNELS))
LOOSE = {"QI_THRESHOLD": 0, "FINALCONTROLCHECK": 0}
INERT = {
    name
    for name, field in HrwSettings.model_fields.items()
    if field.description == "Accepted, and does nothing."
}


class Run:
    def __init__(self, band, keywords):
        self.found, self.state = winds_of(FEED, band, 3, **keywords)
        self.w, self.d = self.found[0].winds, self.found[-1].winds
        self.size = self.found[0].tracer_pixels
        self.tracers, self.detailed = (
            self.state.scales[scale.scale].tracers for scale in (self.found[0], self.found[-1])
        )


def fewer(before, after):
    return len(after.w) < len(before.w)


def fewer_tracers(before, after):
    return len(after.tracers) < len(before.tracers)


def missing(column):
    return lambda before, after: (
        np.isfinite(getattr(before.w, column)).any() and np.isnan(getattr(after.w, column)).all()
    )


def bounded(table, column, limit, sign):
    def holds(before, after):
        least = [(sign * getattr(getattr(run, table), column)).min() for run in (before, after)]
        return least[0] < sign * limit - 0.3 < least[1]

    return holds


def whole_pixels(winds):
    return np.abs((winds.end_col - winds.col + 0.5) % 1 - 0.5).max() < 1e-3


def error_of(winds):
    return np.minimum(
        np.hypot(winds.u_ms + 6, winds.v_ms - 7), np.hypot(winds.u_ms - 21, winds.v_ms + 6)
    )


# The keyword, its value, the channel, the other settings of both runs, and what must then hold.
EFFECTS = [
    (
        "CDET",
        1,
        "IR112",
        {},
        lambda b, a: a.found[1].tracer_pixels == 12 and set(a.d.tracer_type) == {1, 2, 3},
    ),
    ("QI_THRESHOLD", 98, "IR112", {}, lambda b, a: fewer(b, a) and a.w.qi_forecast.min() >= 97.5),
    (
        "QI_THRESHOLD_USEFORECAST",
        0,
        "IR112",
        # Heights that average the ground in, so that some winds disagree with the model.
        {"QI_THRESHOLD": 90, "DEFINECONTRIBUTIONS": 0, "USE_CLOUDTYPE": 0},
        lambda b, a: a.w.qi_forecast.min() < 89.5 <= b.w.qi_forecast.min(),
    ),
    ("QI_IWWG_VALUE_CALCULATION", 0, "IR112", {}, missing("qi_common")),
    (
        "QI_BEST_WIND_SELECTION",
        0,
        "WV074",
        LOOSE | {"MIN_CORRELATION": 30},
        lambda b, a: (a.w.correlation_test == 2).sum() != (b.w.correlation_test == 2).sum(),
    ),
    (
        "CLEARAIRWINDS",
        0,
        "WV074",
        {},
        lambda b, a: (b.w.cloud_type < 5).any() and (a.w.cloud_type >= 5).all(),
    ),
    (
        "CALCULATE_TRAJECTORIES",
        0,
        "IR112",
        {},
        lambda b, a: (b.w.sectors.max(), a.w.sectors.max()) == (2, 1),
    ),
    (
        "FINALFILTERING",
        0,
        "WV074",
        {},
        lambda b, a: set(a.w.cloud_type) & {5, 6} and not set(b.w.cloud_type) & {5, 6},
    ),
    (
        "FINALFILTERING",
        4,
        "WV074",
        LOOSE | {"MIN_CORRELATION": 30},
        lambda b, a: fewer(b, a) and (a.w.quality_test >> 4 & 3 == 3).all(),
    ),
    (
        "USE_TOPO",
        0,
        "IR112",
        {},
        lambda b, a: set(b.w.orographic_index) == {6} and set(a.w.orographic_index) == {0},
    ),
    (
        "MAXPRESSUREERROR",
        10,
        "IR112",
        {},
        lambda b, a: fewer(b, a) and a.w.pressure_error_pa.max() <= 1000,
    ),
    (
        "VERYLOWINFRAREDAMVS",
        0,
        "IR112",
        {"USE_MICROPHYSICS": 2},
        lambda b, a: a.w.pressure_pa.max() < 90000 < b.w.pressure_pa.max(),
    ),
    (
        "FINALCONTROLCHECK",
        0,
        "IR112",
        {"QI_THRESHOLD": 0, "MIN_CORRELATION": 30},
        lambda b, a: fewer(a, b),
    ),
    ("LAT_MIN", 30, "IR112", {}, bounded("w", "lat_deg", 30, 1)),
    ("LAT_MAX", 30, "IR112", {}, bounded("w", "lat_deg", 30, -1)),
    ("LON_MIN", -65, "IR112", {}, bounded("w", "lon_deg", -65, 1)),
    ("LON_MAX", -65, "IR112", {}, bounded("w", "lon_deg", -65, -1)),
    ("LAT_MIN_DET", 30, "IR112", {"CDET": 1}, bounded("d", "lat_deg", 30, 1)),
    ("LAT_MAX_DET", 30, "IR112", {"CDET": 1}, bounded("d", "lat_deg", 30, -1)),
    ("LON_MIN_DET", -65, "IR112", {"CDET": 1}, bounded("d", "lon_deg", -65, 1)),
    ("LON_MAX_DET", -65, "IR112", {"CDET": 1}, bounded("d", "lon_deg", -65, -1)),
    ("SUN_ZEN_THRES", 5, "VIS08", {}, lambda b, a: len(b.w) and not len(a.w)),
    (
        "SAT_ZEN_THRES",
        37,
        "IR112",
        {},
        lambda b, a: 0 < a.w.satellite_zenith_deg.max() < 37 < b.w.satellite_zenith_deg.max(),
    ),
    (
        "MAX_TRACERS",
        60,
        "IR112",
        {},
        lambda b, a: (
            len(a.tracers) == 60
            and a.tracers.top.max() == pytest.approx(b.tracers.top.max(), abs=10)
        ),
    ),
    (
        "TRACERSIZE_VERYHIGH",
        32,
        "VIS06",
        {},
        lambda b, a: (b.size, a.size) == (24, 32) and len(a.w),
    ),
    (
        "TRACERSIZE_HIGH",
        17,
        "VIS08",
        {},
        lambda b, a: a.size == 17 and np.median(error_of(a.w)) < 0.5,
    ),
    (
        "TRACERSIZE_LOW",
        16,
        "IR112",
        {},
        lambda b, a: (
            np.median(a.w.segment_x_m)
            == pytest.approx(np.median(b.w.segment_x_m) * 2 / 3, rel=0.01)
        ),
    ),
    ("BRIGHTNESS_THR_VIS", 255, "VIS08", {}, fewer_tracers),
    ("BRIGHTNESS_THR_OTHER", 0, "IR112", {}, fewer_tracers),
    ("GVAL_VIS", 255, "VIS08", {}, fewer_tracers),
    ("GVAL_OTHER", 255, "IR112", {}, fewer_tracers),
    ("TRACERDISTANCE_VERYHIGH", 40, "VIS06", {}, fewer_tracers),
    ("TRACERDISTANCE_HIGH", 20, "VIS08", {}, fewer_tracers),
    ("TRACERDISTANCE_LOW", 10, "IR112", {}, fewer_tracers),
    ("HIGHERDENSITY_LOWTRACERS", 1, "IR112", {}, lambda b, a: fewer_tracers(a, b)),
    (
        "HIGHERDENSITY_LOWTRACERS_DET",
        1,
        "IR112",
        {"CDET": 1},
        lambda b, a: len(a.detailed) > len(b.detailed) and len(a.tracers) == len(b.tracers),
    ),
    (
        "TRACKING",
        "LP",
        "IR112",
        {},
        lambda b, a: missing("correlation")(b, a) and np.median(error_of(a.w)) < 0.7,
    ),
    (
        "TRACKING_GAP",
        16,
        "IR112",
        LOOSE,
        lambda b, a: len(a.w) != len(b.w) and np.median(error_of(a.w)) < 0.7,
    ),
    (
        "EXHAUSTIVE_TRACKING",
        1,
        "IR112",
        LOOSE | {"TRACERSIZE_LOW": 12, "MIN_CORRELATION": 50},
        lambda b, a: (
            len(a.w) == pytest.approx(len(b.w), rel=0.01) and not np.array_equal(a.w.u_ms, b.w.u_ms)
        ),
    ),
    (
        "DEFINECONTRIBUTIONS",
        0,
        "IR112",
        {},
        lambda b, a: a.w.height_method.max() <= 3 < b.w.height_method.min(),
    ),
    (
        "DEFPOSCONTRIBUTIONS",
        0,
        "IR112",
        {"CALCULATE_TRAJECTORIES": 0},
        lambda b, a: set(a.w.row % 1) == {0.5} != set(b.w.row % 1),
    ),
    (
        "USE_CLOUDTYPE",
        0,
        "IR112",
        {"DEFINECONTRIBUTIONS": 0},
        lambda b, a: set(a.w.cloud_type) == {255} and 255 not in b.w.cloud_type,
    ),
    (
        "USE_CLOUDTYPE",
        1,
        "WV074",
        {"DEFINECONTRIBUTIONS": 0},
        lambda b, a: set(a.tracers.height_method) == {3} and 0 in b.tracers.height_method,
    ),
    ("USE_MICROPHYSICS", 0, "IR112", {}, missing("pressure_correction_pa")),
    (
        "USE_MICROPHYSICS",
        2,
        "IR112",
        {},
        lambda b, a: (
            np.nanmax(
                np.abs(a.w.pressure_pa - a.w.uncorrected_pressure_pa - a.w.pressure_correction_pa)
            )
            < 1
            and (b.w.pressure_pa == b.w.uncorrected_pressure_pa).all()
        ),
    ),
    (
        "MIN_CORRELATION",
        95,
        "IR112",
        {},
        lambda b, a: b.w.correlation.min() < 0.95 <= a.w.correlation.min(),
    ),
    ("MINSPEED_DETECTION", 40, "IR112", {}, lambda b, a: a.w.u_ms.max() < 16 < b.w.u_ms.max()),
    (
        "WIND_GUESS",
        1,
        "WV062",
        {"MINSPEED_DETECTION": 40},
        lambda b, a: len(a.w) > 20 + len(b.w) and np.median(a.w.guess_u_ms) > 15,
    ),
    (
        "USE_SUBPIXELTRACKING",
        0,
        "IR112",
        {},
        lambda b, a: whole_pixels(a.w) and not whole_pixels(b.w),
    ),
    (
        "USE_PARALLAXCORRECTION",
        0,
        "IR112",
        {},
        lambda b, a: np.mean(a.w.lat_deg - b.w.lat_deg) > 0.02,
    ),
    (
        "CLOUD_TYPE_LEVELS",
        {"infrared_base": [5, 6]},
        "IR112",
        {},
        lambda b, a: set(b.w.cloud_type) & {8, 9, 13} and not set(a.w.cloud_type) & {8, 9, 13},
    ),
    (
        "PRESSURE_LIMITS",
        {"very_low_infrared": [500, 999]},
        "IR112",
        {},
        lambda b, a: b.w.pressure_pa.min() < 50000 <= a.w.pressure_pa.min(),
    ),
]
# Those that act on the jobs or files have their tests below, or in the files named.
OF_JOBS = {
    "AMV_BANDS", "SLOT_GAP", "MIXED_SCANNING", "OUTPUT_FORMAT", "FRAC_DAY_SCENE",
    "USE_OLDER_SLOT_FOR_TRACERS",
    "KEEPDEFAULTPROCEDURE", "NWPVAL_STATISTICS", "NWPVAL_ANALYSIS", "NWPVAL_NWPDIFFERENCE",
    "MIN_NWP_FOR_CALCULATION", "ELEVATION_FILE", "BUFR_CENTRE_OR", "BUFR_SUPERCENTRE_OR",
    "NWPVAL_NWPBESTFITLEVEL",
}  # fmt: skip


@cache
def usual(band, others):
    return Run(band, dict(others))


@pytest.mark.parametrize(
    ("keyword", "value", "band", "others", "holds"),
    EFFECTS,
    ids=[f"{e[0]}={e[1]}" for e in EFFECTS],
)
def test_effect(keyword, value, band, others, holds):
    assert holds(usual(band, tuple(others.items())), Run(band, others | {keyword: value}))


def test_every_keyword_that_acts_is_tried():
    assert set(HrwSettings.model_fields) == {effect[0] for effect in EFFECTS} | OF_JOBS | INERT


def test_defaults_follow_the_satellite_and_the_cloud_source():
    mtg, msg = (
        make_config({"satellite": name, "clouds": {"source": source}}).hrw
        for name, source in (("MTI1", "builtin"), ("MSG3", "external"))
    )
    assert (mtg.TRACERDISTANCE_LOW, mtg.HIGHERDENSITY_LOWTRACERS, mtg.USE_MICROPHYSICS) == (3, 3, 1)
    assert (msg.TRACERDISTANCE_LOW, msg.HIGHERDENSITY_LOWTRACERS, msg.USE_MICROPHYSICS) == (4, 4, 2)
    assert msg.AMV_BANDS == ("HRVIS", "VIS06", "IR108", "WV062", "WV073")
    assert make_config({"satellite": "MSG4", "sector": "RSS"}).hrw.gap == 2


def jobs_with(root, keywords, slots=(0, 1), feed=SMALL, config=LIGHT):
    make_root(root, config.replace('OUTPUT_FORMAT = ["NCF"]', keywords), feed, slots)
    return run_jobs(root, lambda name: "EXIM" not in name)


def counts(root):
    return [len(read(path)["lat"]) for path in exported(root, "HRW")]


def test_amv_bands_chooses_the_channels(tmp_path):
    both = LIGHT.replace('["IR112"]', '["IR112", "WV062"]')
    jobs_with(
        tmp_path,
        'WIND_CHANNEL = "WV062"',
        feed=replace(SMALL, channels=["IR112", "WV062"]),
        config=both,
    )
    assert set(read(exported(tmp_path, "HRW")[1])["satellite_channel"]) == {10}


def test_slot_gap_tracks_across_two_slots(tmp_path):
    jobs_with(tmp_path, "SLOT_GAP = 2", range(3))
    assert [count > 0 for count in counts(tmp_path)] == [False, False, True]
    with netCDF4.Dataset(exported(tmp_path, "HRW")[2]) as file:
        assert file.sampling_interval == "20.00 minutes"
        assert np.ma.median(file["wind_speed"][:]) == pytest.approx(13, abs=0.2)


def test_mixed_scanning_2_writes_once_in_each_gap(tmp_path):
    jobs_with(tmp_path, "SLOT_GAP = 2\nMIXED_SCANNING = 2", range(4))
    assert [path.name[-10:-6] for path in exported(tmp_path, "HRW")] == ["1600", "1620"]


@pytest.mark.parametrize("older", [0, 1])
def test_an_older_slot_stands_in_for_a_missing_one(tmp_path, older):
    jobs_with(tmp_path, f"USE_OLDER_SLOT_FORTRACERS = {older}", (0, 2))
    assert (counts(tmp_path)[1] > 20) == bool(older)


def test_output_format_and_plax_name_the_files(tmp_path):
    jobs_with(
        tmp_path, 'OUTPUT_FORMAT = "iwwg, NCT"\nUSE_PARALLAXCORRECTION = 2\nNWPVAL_STATISTICS = 0'
    )
    assert {path.name for path in (tmp_path / "export/HRW").glob("*1610*")} == {
        "S_NWC_HRW-WINDIWWG_GOES16_all-BS_20240601T161000Z_PLAX.bufr",
        "S_NWC_HRW-TRAJ_GOES16_all-BS_20240601T161000Z_PLAX.nc",
    }


def test_the_centre_and_sub_centre_go_into_section_1(tmp_path):
    jobs_with(tmp_path, 'OUTPUT_FORMAT = "NWC, IWWG"\nBUFR_SUPERCENTRE_OR = 86\nBUFR_CENTRE_OR = 3')
    assert [path.read_bytes()[12:16] for path in (tmp_path / "export/HRW").glob("*.bufr")] == [
        bytes([0, 86, 0, 3])
    ] * 3


@pytest.mark.parametrize(("percent", "runs"), [(8, True), (95, False)])
def test_frac_day_scene_skips_a_mostly_dark_region(tmp_path, percent, runs):
    dusk = Feed(
        replace(MID_LEVEL, epoch=Weather.epoch + timedelta(hours=6, minutes=55)),
        ["VIS08"],
        (60, 200),
    )
    results = jobs_with(
        tmp_path, f"FRAC_DAY_SCENE = {percent}", [0], dusk, LIGHT.replace("IR112", "VIS08")
    )
    assert [not result.skipped for (_, job), result in results.items() if job == "HRW-VIS08"] == [
        runs
    ]


def test_too_few_nwp_levels_fall_back_or_fail(tmp_path):
    results = jobs_with(tmp_path / "a", "MIN_NWP_FOR_CALCULATION = 16")
    codes = {note.fields.get("code") for result in results.values() for note in result.notes}
    assert "E-166" in codes
    assert counts(tmp_path / "a")[1] > 20
    assert not list((tmp_path / "a/export/HRW").glob("*.bufr"))
    with pytest.raises(NwcdError, match="KEEPDEFAULTPROCEDURE") as failure:
        jobs_with(tmp_path / "b", "MIN_NWP_FOR_CALCULATION = 16\nKEEPDEFAULTPROCEDURE = 1")
    assert failure.value.code == "E-166"


@pytest.mark.parametrize(
    ("detail", "groups"),
    [(1, {"CH:TOTAL LAYER:ALL"}), (2, {"CH:TOTAL LAYER:ALL", "CH:IR112 LAYER:ALL"})],
)
def test_statistics_go_to_the_daily_file(tmp_path, detail, groups):
    jobs_with(tmp_path, f"NWPVAL_STATISTICS = {detail}")
    lines = (
        (tmp_path / "export/HRW/S_NWC_HRW-STAT_GOES16_all_20240601T.txt").read_text().splitlines()
    )
    winds = read(exported(tmp_path, "HRW")[1])
    difference = (
        winds["wind_speed_difference_nwp_at_amv_level"].mean()
        / winds["wind_speed_nwp_at_amv_level"].mean()
    )
    assert {" ".join(line.split("***")[1].split()[1:]) for line in lines} == groups
    assert f"NC:{len(winds['lat']):06d}" in lines[0]
    assert f"NMVD:{difference:.3f}" in lines[0]


def test_validation_against_the_analysis_happens_only_at_its_time(tmp_path):
    make_root(
        tmp_path,
        LIGHT.replace("[hrw]", "[hrw]\nNWPVAL_ANALYSIS = 1\nNWPVAL_NWPDIFFERENCE = 0"),
        slots=(-1, 0, 1),
    )
    run_jobs(tmp_path, lambda name: "EXIM" not in name)
    _, at_analysis, later = map(read, exported(tmp_path, "HRW"))
    assert np.isfinite(at_analysis["wind_speed_nwp_at_amv_level"]).all()
    assert np.isnan(at_analysis["wind_speed_difference_nwp_at_amv_level"]).all()
    assert np.isnan(later["wind_speed_nwp_at_amv_level"]).all()


def test_an_elevation_file_gives_the_terrain(tmp_path):
    with netCDF4.Dataset(tmp_path / "dem.nc", "w") as file:
        for name, values in (("lat", np.arange(36, 24, -0.1)), ("lon", np.arange(290, 301, 0.1))):
            file.createVariable(name, "f8", (file.createDimension(name, len(values)).name,))[:] = (
                values
            )
        file.createVariable("z", "f4", ("lat", "lon"))[:] = 2500
    low = replace(SMALL, weather=Weather(layers=(Layer(78000, 4, 1, optical_thickness=20),)))
    jobs_with(tmp_path, 'ELEVATION_FILE = "dem.nc"\nUSE_TOPO = 1', feed=low)
    assert set(read(exported(tmp_path, "HRW")[1])["orographic_index"]) <= {2, 3}
    assert counts(tmp_path)[1] > 10


@pytest.mark.parametrize("wanted", [0, 1])
def test_the_best_fit_level_is_the_layers(tmp_path, wanted):
    unseen = Layer(40000, 35, 0, cover=0), Layer(80000, -9, 0, cover=0)
    feed = replace(SMALL, weather=replace(MID_LEVEL, layers=(*MID_LEVEL.layers, *unseen)))
    jobs_with(tmp_path, f"NWPVAL_NWPBESTFITLEVEL = {wanted}", feed=feed)
    found = read(exported(tmp_path, "HRW")[1])["air_pressure_nwp_at_best_fit_level"]
    assert np.mean(np.abs(found - 60000) < 2500) == pytest.approx(wanted, abs=0.1)
