"""Quick ways of reading arrays, against NumPy's plain ones."""

import numpy as np
import pytest

from nwcd.model.classes import by_class
from nwcd.model.product import Variable


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int8])
def test_classes_are_looked_up_in_any_layout(dtype):
    random = np.random.default_rng(3)
    table = random.integers(-3, 3, 256).astype(dtype)
    classes = random.integers(0, 256, (30, 40), np.uint8)
    for own in (classes, classes.T, classes[::2, 3:]):
        np.testing.assert_array_equal(by_class(table, own), table[own], strict=True)


@pytest.mark.parametrize("shape", [(3, 5), (300, 501), (0, 4)])
def test_counts_are_unpacked_whatever_their_number(shape):
    counts = np.random.default_rng(4).integers(0, 50, shape, np.uint16)
    variable = Variable(counts, {"scale_factor": 0.5, "add_offset": -3, "_FillValue": 7})
    np.testing.assert_array_equal(variable.values(), np.where(counts == 7, np.nan, counts / 2 - 3))
