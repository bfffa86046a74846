"""Footprints on a grid, and the images made of them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pydantic import ValidationError

from nwcd.config.quick_irs import QuickIrsSettings
from nwcd.geo.grid import Grid
from nwcd.model.instruments import SATELLITES
from nwcd.model.spectra import IRS, Spectra, radiance_of
from nwcd.sounder.quick_images import quick_images
from nwcd.sounder.spectra_mosaic import Quality, SpectraMosaic

GRID = Grid.full_disk(SATELLITES["MTI1"]).around(48, 10, 30, 40)
WAVENUMBERS = np.array([900.0, 1700.0])


def dwell(rows, columns, kelvin, time_s=0.0):
    """Footprints at these places on the grid."""
    lat, lon = GRID.latlon(np.asarray(rows)[:, None], np.asarray(columns))
    radiance = radiance_of(WAVENUMBERS, np.broadcast_to(kelvin, lat.shape)[..., None])
    return Spectra(
        instrument=IRS,
        platform="MTS1",
        wavenumber_per_cm=WAVENUMBERS,
        radiance=radiance,
        flagged=np.zeros(radiance.shape, bool),
        lat_deg=lat,
        lon_deg=lon,
        time_s=np.full(lat.shape, time_s),
        zenith_deg=np.full(lat.shape, np.nan),
    )


def flagged(spectra, where):
    flags = spectra.flagged.copy()
    flags[where] = True
    return replace(spectra, flagged=flags, radiance=np.where(flags, np.nan, spectra.radiance))


def combined(*dwells):
    mosaic = SpectraMosaic(GRID, len(WAVENUMBERS))
    for spectra in dwells:
        mosaic.add(spectra, spectra.located)
    return mosaic


def test_overlapping_dwells_give_the_scene_without_seam_in_any_order():
    scene = np.random.default_rng(1).uniform(220, 300, GRID.shape)
    rows = np.arange(30)
    parts = [np.arange(0, 15), np.arange(15, 30), np.arange(26, 40)]
    dwells = [dwell(rows + 0.1, part + 0.1, scene[:, part]) for part in parts]
    for order in permutations(dwells):
        np.testing.assert_allclose(combined(*order).brightness_k, [scene, scene], atol=1e-3)


def test_a_coarse_dwell_has_no_gaps_and_ends_at_its_edge():
    seen = combined(dwell(np.arange(6, 25, 3), np.arange(6, 25, 3), 280)).quality == Quality.GOOD
    assert seen[5:26, 5:26].all()
    seen[2:29, 2:29] = False
    assert not seen.any()


def test_a_flagged_footprint_leaves_a_hole_and_a_flagged_band_only_its_own():
    spectra = dwell(np.arange(30), np.arange(40), 280)
    mosaic = combined(flagged(flagged(spectra, (4, 5)), (9, 9, 1)))
    missing = np.argwhere(np.isnan(mosaic.brightness_k)).tolist()
    assert missing == [[0, 4, 5], [1, 4, 5], [1, 9, 9]]
    assert mosaic.quality[4, 5] == Quality.FLAGGED
    assert mosaic.quality[9, 9] == Quality.PARTLY_FLAGGED


def test_a_later_pass_wins_but_where_it_is_flagged():
    early = dwell(np.arange(30), np.arange(40), 280)
    late = flagged(dwell(np.arange(30) + 0.1, np.arange(40), 250, time_s=900), (4, 5))
    expected = np.full(GRID.shape, 250)
    expected[4, 5] = 280
    for order in permutations((early, late)):
        np.testing.assert_allclose(combined(*order).brightness_k[0], expected, atol=1e-3)


def test_images_have_the_worked_values():
    settings = QuickIrsSettings(
        wavenumbers=(),
        carbon_dioxide=(700,),
        water_vapour=(1700,),
        differences=((700, 1700),),
        composite=((700, 1700), (700,), (1700,)),
        composite_ranges_k=((0, 40), (255, 265), (250, 200)),
    )
    kelvin = {700: np.array([250, 270, np.nan]), 1700: np.full(3, 240.0)}
    images = {image.name: image.values for image in quick_images(kelvin, settings)}
    expected = {
        "bt_700p00": [250, 270, np.nan],
        "bt_1700p00": [240, 240, 240],
        "btd_700p00_1700p00": [10, 30, np.nan],
        "co2_700p00": [-1, 1, np.nan],
        "wv_1700p00": [0, 0, 0],
        "composite_red": [0.25, 0.75, np.nan],
        "composite_green": [0, 1, np.nan],
        "composite_blue": [0.2, 0.2, 0.2],
    }
    assert list(images) == list(expected)
    np.testing.assert_allclose(list(images.values()), list(expected.values()))


def test_a_composite_range_without_width_is_refused():
    with pytest.raises(ValidationError, match="two different values"):
        QuickIrsSettings(composite_ranges_k=((0, 0), (0, 1), (0, 1)))
