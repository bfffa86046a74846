"""The status page's quick maps, against worked examples."""

from datetime import UTC, datetime

import numpy as np
import pytest
from PIL import Image

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.hrw.gridding import grid_sectors
from nwcd.io.bulletin import Bulletin
from nwcd.io.netcdf.gridded_winds import write_gridded_winds
from nwcd.model.instruments import SATELLITES
from nwcd.model.product import Variable
from nwcd.model.winds import Winds
from nwcd.plot import frames
from nwcd.plot.colours import CLEAR_SKY, NO_DATA
from nwcd.plot.frame_barbs import barb
from nwcd.plot.landmarks import Label
from nwcd.plot.scales import scale_of
from nwcd.products.contract import Request
from nwcd.products.pictures.jobs import draw_slot
from nwcd.store.layout import Layout

GRID = Grid.full_disk(SATELLITES["GOES16"]).around(30, -60, 120, 240)


@pytest.mark.parametrize("southern", [False, True])
def test_a_west_wind_of_65_knots_has_its_marks_to_the_west_and_poleward(southern):
    shaft, pennant, feather, half = barb(0j, 1 + 0j, 66, southern=southern)
    assert shaft[1].real < 0
    assert shaft[1].imag == pytest.approx(0)
    assert len(pennant) == 3
    assert feather[1].imag == pytest.approx(2 * half[1].imag)
    assert (feather[1].imag > 0) == southern  # y runs down the map


@pytest.mark.parametrize("shape", [(30, 40), (900, 1500)])
def test_classes_clear_sky_and_gaps_keep_their_colours_at_any_size(shape):
    attributes = {"flag_values": [1, 7], "_FillValue": 255}
    palette = np.zeros((256, 3), np.uint8)
    palette[[1, 7]] = (200, 0, 0), (0, 0, 200)
    counts = np.random.default_rng(0).choice(np.uint8([1, 7, 255]), shape)
    clear = np.indices(shape)[1] < shape[1] // 2
    image = frames.paint(Variable(counts, attributes), scale_of("ct", attributes, palette), clear)
    assert max(image.size) == min(max(shape), 720)
    west, east = (
        {"#" + bytes(colour).hex() for colour in np.unique(half.reshape(-1, 3), axis=0)}
        for half in np.hsplit(np.asarray(image.convert("RGB")), 2)
    )
    assert west == {"#c80000", "#0000c8", CLEAR_SKY}
    assert east == {"#c80000", "#0000c8", NO_DATA}


def test_a_site_lies_over_its_pixel():
    marked = frames.overlay(GRID, (Label("Ship", column=200, row=50),))
    assert marked.size == (720, 360)
    assert marked.getpixel((601, 151)) == (255, 255, 255, 255)
    assert frames.overlay(GRID).getpixel((601, 151))[3] < 255


@pytest.mark.parametrize("count", [0, 400])
def test_gridded_winds_show_divergence_in_red(tmp_path, count):
    config = make_config({"satellite": "GOES16", "gridded_winds": {"layer_edges_hpa": [400, 100]}})
    region = config.regions[0]
    lat, lon = GRID.latlon(*np.random.default_rng(0).uniform(0, GRID.shape, (count, 2)).T)
    spreading = {"u_ms": 0, "v_ms": 12 * (lat - 30)}
    winds = Winds.of(count, lat_deg=lat, lon_deg=lon, pressure_pa=25_000, **spreading)
    slot = datetime(2024, 6, 1, tzinfo=UTC)
    write_gridded_winds(
        tmp_path / f"export/HRW/S_NWC_HRW-GRID_GOES16_{region.id}-30KM_20240601T000000Z.nc",
        grid_sectors(winds, GRID, config.gridded_winds),
        Bulletin(config, region.id, slot, "BS", GRID, (slot.timestamp(),) * 2, ()),
    )
    draw_slot(Request(config, Layout(tmp_path), region, slot))
    picture = np.asarray(Image.open(tmp_path / f"status/{region.id}-gridded-winds.png"), int)
    red, _, blue = np.median(picture[100:300, 200:500], axis=(0, 1))
    assert (red > blue + 50) == bool(count)
