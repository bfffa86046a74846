"""Forecast cloud tops and microphysics go with the forecast cloud mask."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import ndimage

from nwcd.exim.amv import steps_along
from nwcd.exim.products import move_product
from nwcd.model.product import Product, Variable

SHAPE = (60, 70)
MISSING = 65535


def product_of(name, **counts):
    variables = {
        key: Variable(own.astype("u2"), {"_FillValue": np.uint16(MISSING)})
        for key, own in counts.items()
    }
    return Product(name, "GOES16", datetime(2020, 1, 1, tzinfo=UTC), None, variables)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["dense", "amv"])
@pytest.mark.parametrize(("name", "main"), [("CTTH", "ctth_pres"), ("CMIC", "cmic_cot")])
def test_every_forecast_cloud_has_the_values_of_one_real_cloud(name, main, method, seed):
    random = np.random.default_rng(seed)
    cloudy = ndimage.gaussian_filter(random.normal(size=SHAPE), 2) > 0
    number = np.arange(cloudy.size).reshape(SHAPE)
    retrieval = product_of(
        name,
        **{
            main: np.where(cloudy, number, MISSING),
            f"{name.lower()}_quality": number,
            f"{name.lower()}_status_flag": ~cloudy,
        },
    )
    spreading = (np.indices(SHAPE) * 0.06 + 1).astype("f4")
    (step,) = steps_along(spreading, [4])
    if method == "dense":
        step = replace(step, forward=None)
    ones = np.ones(SHAPE, "u1")
    (mask,) = move_product(product_of("CMA", cma=cloudy), [step], ones, ones)
    (moved,) = move_product(retrieval, [step], ones, ones)

    has_value = moved[main] != MISSING
    assert set(np.unique(mask["cma"])) == {0, 1, MISSING}
    assert (mask["exim_status_flag"] == 255).any() == (method == "amv")
    np.testing.assert_array_equal(has_value, mask["cma"] == 1)
    np.testing.assert_array_equal(moved["exim_cloud_free"], mask["cma"] == 0)
    np.testing.assert_array_equal(moved["exim_status_flag"], mask["exim_status_flag"])
    quality = moved[f"{name.lower()}_quality"]
    np.testing.assert_array_equal(moved[main][has_value], quality[has_value])
