"""Landmarks against known places and PROJ, and scales against worked numbers."""

from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest

from nwcd.config.sites import Site
from nwcd.geo.grid import Grid
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import Product, Variable
from nwcd.plot.images import draw_product
from nwcd.plot.landmarks import landmarks, site_labels, strokes
from nwcd.plot.scales import difference_scale, scale_of
from nwcd.plot.view import View
from nwcd.plot.wind_maps import WindChoice

EAST = Grid.full_disk(SATELLITES["GOES16"])
PACIFIC = Grid.full_disk(SATELLITES["GOES16"], 140.7)


def pixel(grid, lat, lon):
    x, y = pyproj.Proj(grid.proj)(lon, lat)
    return np.array([(x - grid.x0_m) / grid.dx_m, (grid.y0_m - y) / grid.dy_m])


@pytest.mark.parametrize(
    ("disk", "kind", "lat", "lon"),
    [
        (EAST, "provinces", 39.105, -84.820),  # Ohio, Indiana and Kentucky meet
        (EAST, "provinces", 34.985, -85.605),  # Tennessee, Alabama and Georgia
        (EAST, "countries", -25.592, -54.594),  # Argentina, Brazil and Paraguay
        (PACIFIC, "coasts", -37.69, 178.55),  # East Cape, New Zealand
    ],
)
def test_lines_pass_through_known_places(disk, kind, lat, lon):
    grid = disk.around(lat, lon, 200, 200)
    lines = strokes(getattr(landmarks(grid), kind))
    points = np.concatenate(lines)
    assert np.hypot(*(points - pixel(grid, lat, lon)).T).min() < 1.5
    assert max(np.abs(np.diff(line, axis=0)).max() for line in lines) < 40  # no stray stroke


def test_labels_name_their_degrees_across_the_date_line():
    grid = PACIFIC.around(-17, 180, 200, 200)
    marks = landmarks(grid)
    assert {"179°E", "180°", "179°W"} <= {label.text for label in marks.longitudes}
    for label in marks.latitudes + marks.longitudes:
        x, y = grid.x0_m + label.column * grid.dx_m, grid.y0_m - label.row * grid.dy_m
        lon, lat = pyproj.Proj(grid.proj)(x, y, inverse=True)
        number, letter = label.text.split("°")
        said = float(number) * (-1 if letter in ("S", "W") else 1)
        found = lat if letter in ("N", "S") else lon
        assert (found - said + 180) % 360 - 180 == pytest.approx(0, abs=0.01)


def test_a_disk_is_labelled_within_and_space_not_at_all():
    marks = landmarks(EAST)
    assert {"60°S", "0°", "60°N"} <= {label.text for label in marks.latitudes}
    assert not any(label.on_edge for label in marks.latitudes)
    assert landmarks(EAST.window(0, 0, 50, 50)).latitudes == ()


def test_only_sites_on_the_map_are_marked():
    grid = EAST.around(40, -83, 100, 100)
    places = {"Columbus": (40.0, -82.9), "Miami": (25.8, -80.3), "Delhi": (28.6, 77.1)}
    sites = [Site(name=name, lat=lat, lon=lon) for name, (lat, lon) in places.items()]
    (label,) = site_labels(grid, sites)
    assert label.text == "Columbus"
    np.testing.assert_allclose([label.column, label.row], pixel(grid, 40, -82.9), atol=0.01)


def test_an_area_across_the_date_line_keeps_its_pixels():
    grid = PACIFIC.around(-17, 180, 400, 400)
    view = View(area=(179, -18, -179, -16))
    part = view.part(grid)
    assert max(part.shape) < 130
    values = np.zeros(grid.shape)
    column, row = np.rint(pixel(grid, -17.5, -179.5)).astype(int)
    values[row, column] = 1
    found = np.argwhere(view.cut(grid, values))[0, ::-1]
    np.testing.assert_allclose(found, pixel(part, -17.5, -179.5), atol=0.5)
    for area in ((140, 0, 141, 1), (-40, 0, -30, 10)):
        with pytest.raises(ConfigError, match="outside the file's region"):
            View(area=area).part(grid)


@pytest.mark.parametrize(
    ("name", "options", "stored", "label", "unit"),
    [
        ("ctth_pres", {}, 50_000, "500", "hPa"),
        ("ctth_pres", {"flight_levels": True}, 30_090, "300", "flight level"),
        ("brightness_temperature_mean", {}, 233.15, "-40", "°C"),
        ("cloud_probability", {}, 0.3, "30", "%"),
        ("cmic_reff", {}, 15e-6, "15", "µm"),
    ],
)
def test_a_value_lies_at_its_label_whatever_the_scene(name, options, stored, label, unit):
    scale = scale_of(name, {}, values=np.array([stored, 2 * stored]), **options)
    places = {text: place for place, text in scale.ticks}
    assert scale.unit == unit
    assert scale.position(np.array([stored]))[0] == pytest.approx(places[label], abs=0.002)


@pytest.mark.parametrize("name", ["li", "shw", "ki", "divergence", "diff_tpw", "diff_temperature"])
def test_colours_turn_at_zero(name):
    scale = scale_of(name, {})
    below, zero, above = scale.colours[scale.shade(np.array([-5.0, 0, 5]), 0)].astype(int)
    assert zero.min() > 240
    assert (below[0] - below[2]) * (above[0] - above[2]) < 0


def test_a_difference_of_temperatures_has_no_offset():
    scale = difference_scale(scale_of("ctth_tempe", {}))
    np.testing.assert_allclose(scale.position(np.array([0.0, 10])), [0.5, 0.75])


def test_winds_are_chosen_by_layer_and_channel():
    choice = WindChoice((400, 700), "wv062")
    assert choice.in_layer(np.array([3e4, 5e4, 8e4])).tolist() == [False, True, False]
    assert choice.of_channel(np.array(["IR112", "WV062"])).tolist() == [False, True]
    with pytest.raises(ConfigError, match="choose from IR112"):
        choice.of_channel(np.array(["IR112"]))


def test_a_wide_strip_has_no_provinces():
    assert strokes(landmarks(EAST.window(600, 1000, 600, 2500)).provinces)
    assert not strokes(landmarks(EAST.window(600, 1000, 600, 3300)).provinces)


def test_cloud_under_a_low_sun_stands_out_from_the_sea():
    scale = scale_of("reflectance", {})
    sea, cloud = scale.colours[scale.shade(np.array([2.0, 20.0]), 0), 0].astype(int)
    assert cloud - sea > 70


def test_classes_get_no_second_colour_for_a_clear_sky():
    grid = EAST.around(30, -80, 20, 20)
    ones = np.ones(grid.shape, np.uint8)
    variables = {
        "cmic_phase": Variable(ones, {"flag_values": [1, 4], "flag_meanings": "Liquid Cloud-free"}),
        "cmic_cot": Variable(ones, {}),
        "cmic_status_flag": Variable(ones, {}),
    }
    product = Product("CMIC", "GOES16", datetime(2024, 6, 1, tzinfo=UTC), grid, variables, {})
    assert draw_product(product, "cmic_cot").legends
    assert not draw_product(product, "cmic_phase").legends
