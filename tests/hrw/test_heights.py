"""The winds' heights: certainty, layers, clear air, steadying, the fallback and mixed scanning."""

from dataclasses import replace

import numpy as np
import pytest

from nwcd.geo.grid import Grid
from nwcd.hrw._kernels.codes import CLEAR_PHASE, MIXED_PHASE
from nwcd.hrw.contributions import contributions
from nwcd.hrw.frame import Frame
from nwcd.hrw.microphysics import correction_pa
from nwcd.hrw.results import Candidates
from nwcd.hrw.state import NO_ID, Predecessors, TrajectorySectors
from nwcd.hrw.steadying import steadying_pa
from nwcd.hrw.trajectories import over_gap
from nwcd.hrw.vapour_heights import vapour_levels
from nwcd.model.product import CloudFields
from nwcd.model.winds import Winds
from nwcd.radiative import clear_sky, on_levels
from tests.hrw.scenes import CROSSING, HIGH, LOW, inputs_of, winds_of
from tests.hrw.test_formulas import MSG

GRID = Grid.full_disk(MSG).window(900, 900, 24, 24)


def by_rows(rows, values, dtype="f4"):
    return np.repeat(values, np.multiply(rows, 24)).reshape(24, 24).astype(dtype)


def weighed(band, counts, clouds):
    frame = Frame(MSG.channel(band), GRID, counts, np.zeros(24))
    origin = np.zeros((1, 2), int)
    return contributions(frame, frame, origin, origin, 24, clouds)


@pytest.mark.parametrize(
    ("rows", "tops_hpa", "errors_hpa", "level_hpa"),
    [
        ((4, 4, 16), (300, 360), (10, 30), 310),  # weights of 1/2 and 1/10
        ((5, 3, 16), (300, 700), (60, 10), 300),  # the main layer, though it is less certain
    ],
)
def test_tops_count_by_their_certainty_within_the_main_layer(rows, tops_hpa, errors_hpa, level_hpa):
    clouds = CloudFields(
        by_rows(rows, (8, 8, 2), "u1"),
        100 * by_rows(rows, (*tops_hpa, np.nan)),
        pressure_error_pa=100 * by_rows(rows, (*errors_hpa, np.nan)),
    )
    found = weighed("IR108", by_rows(rows, (500, 500, 1500), "i2"), clouds)
    assert found.pressure_pa == pytest.approx(100 * level_hpa, abs=1)


@pytest.mark.parametrize(
    ("rows", "types", "counts", "level_hpa"),
    [
        ((8, 8, 8), (5, 1, 1), (1100, 1000, 1000), 900),  # warmer than the ground
        ((8, 8, 8), (5, 1, 1), (1000, 1100, 1100), 900),
        ((8, 2, 14), (5, 8, 1), (1100, 900, 1000), 300),  # higher cloud keeps the cold side
    ],
)
def test_low_cloud_gets_its_top_on_either_side_of_the_ground(rows, types, counts, level_hpa):
    tops_pa = [{1: np.nan, 5: 90000, 8: 30000}[kind] for kind in types]
    clouds = CloudFields(by_rows(rows, types, "u1"), by_rows(rows, tops_pa))
    found = weighed("IR108", by_rows(rows, counts, "i2"), clouds)
    assert found.pressure_pa == pytest.approx(100 * level_hpa, abs=1)


@pytest.mark.parametrize(("core_rows", "higher", "counted_rows"), [(1, 0, 8), (4, 1, 4)])
def test_the_cloud_amount_counts_each_contributing_pixel_once(core_rows, higher, counted_rows):
    rows = (core_rows, 8 - core_rows, 16)
    clouds = CloudFields(by_rows(rows, (8, 8, 2), "u1"), by_rows(rows, (30000, 30000, np.nan)))
    found = weighed("IR108", by_rows(rows, (500, 1250, 1500), "i2"), clouds)
    assert found.higher_threshold == higher
    assert found.cloud_amount == pytest.approx(100 * counted_rows / 24)


@pytest.mark.parametrize(("cloud_type", "clear_air"), [(7, False), (5, True)])
def test_a_wide_clouds_edge_is_no_clear_air_if_vapour_can_show_it(cloud_type, clear_air):
    rows = (18, 6)
    clouds = CloudFields(by_rows(rows, (cloud_type, 2), "u1"), by_rows(rows, (60000, np.nan)))
    found = weighed("WV073", by_rows(rows, (1000, 1050), "i2"), clouds)
    assert (found.cloud_phase[0] == CLEAR_PHASE) == clear_air


@pytest.mark.parametrize("band", ["WV062", "WV074"])
@pytest.mark.parametrize("moister", [0.4, 2.0])
def test_clear_air_lies_where_the_true_air_passes_half_the_radiation(band, moister):
    inputs = inputs_of(CROSSING, 0)
    nwp = inputs.nwp
    geometry = inputs.scene.geometry
    place = geometry.lat_deg[100, 100:101], geometry.lon_deg[100, 100:101]
    humidity = moister * nwp.at(nwp.specific_humidity, *place)[0]
    air = "GOES16", band, nwp.pressure_pa, nwp.at(nwp.temperature_k, *place)[0], humidity
    zenith = geometry.satellite_zenith_deg[100, 100]
    seen_k = np.atleast_1d(clear_sky(*air, zenith=zenith))
    transmittance = on_levels(*air, zenith=zenith)["transmittance"]
    found = vapour_levels(inputs.scene, band, nwp, *place, seen_k)
    true_pa = np.interp(-0.5, -transmittance, nwp.pressure_pa)
    assert found.pressure_pa == pytest.approx(true_pa, abs=1000)


@pytest.mark.parametrize(
    ("change", "moved_pa"),
    [
        ({}, 2000 * 4 / 9),  # variances of 4, 4 and 1 for the drift
        ({"uncorrected_pressure_pa": 36000}, 0),
        ({"trajectory_id": NO_ID}, 0),
        ({"u_ms": -20}, 0),
        ({"uncorrected_pressure_pa": np.nan, "level_error_pa": np.nan}, 0),  # a state of version 1
    ],
)
def test_only_a_trajectory_that_goes_on_steadies_a_height(change, moved_pa):
    alike = {"u_ms": 20, "v_ms": 0, "level_error_pa": 2000}
    wind = Candidates.of(1, uncorrected_pressure_pa=30000, start_time_s=0, end_time_s=600, **alike)
    before = Predecessors.of(1, uncorrected_pressure_pa=32000, trajectory_id=1, **alike)
    assert steadying_pa(wind, before.with_columns(**change)) == pytest.approx(moved_pa)


@pytest.mark.parametrize("phase", [MIXED_PHASE, CLEAR_PHASE])
def test_winds_of_any_phase_are_moved_down_from_above_230_hpa(phase):
    found = correction_pa(
        MSG.traits.hrw.microphysics_table,
        MSG.channel("WV062"),
        np.array([8000.0, 20000, 30000]),
        np.full(3, phase),
        np.full(3, np.nan),
    )
    np.testing.assert_allclose(found, [9700, 1621.66, np.nan], atol=0.1)


def test_mixed_scanning_averages_pressures_size_and_water_path():
    steps = TrajectorySectors.of(
        2,
        start_time_s=[0, 300],
        end_time_s=[300, 600],
        pressure_pa=[31000, 32000],
        uncorrected_pressure_pa=[30000, 32000],
        pressure_correction_pa=[1000, np.nan],
        segment_x_m=[70000, 72000],
        water_path_kg_m2=[0.2, 0.4],
    )
    wind = over_gap(Winds.of(1), steps, np.array([2]), 2, GRID)[0]
    assert (wind.pressure_pa, wind.uncorrected_pressure_pa) == (31500, 31000)
    assert (wind.pressure_correction_pa, wind.segment_x_m) == (500, 71000)
    assert wind.water_path_kg_m2 == pytest.approx(0.3)


@pytest.mark.parametrize(
    "change", [lambda inputs: inputs, lambda inputs: replace(inputs, clouds=CloudFields())]
)
def test_brightness_temperature_heights_leave_the_ground_out(change):
    winds = winds_of(CROSSING, change=change, DEFINECONTRIBUTIONS=0, QI_THRESHOLD=0)[0][0].winds
    for layer in (LOW, HIGH):
        own = np.hypot(winds.u_ms - layer.u_ms, winds.v_ms - layer.v_ms) < 1.5
        assert own.sum() > 20
        assert np.median(np.abs(winds.pressure_pa[own] - layer.pressure_pa)) < 3000
