"""The hand-written copy of a window, against NumPy's slices."""

import numpy as np
import pytest

from nwcd.hrw._kernels.windows import copy_window
from nwcd.runtime.compiler import Kernel

COPY = Kernel(lambda image, top, left, size, out: copy_window(image, top, left, size, out), set())


@pytest.mark.parametrize(("source", "target"), [("i2", "i2"), ("i2", "f4"), ("u1", "u1")])
def test_a_window_of_any_size_is_copied_and_nothing_more(source, target):
    image = np.random.default_rng(5).integers(-1, 100, (40, 43)).astype(source)
    for size in range(1, 34):
        out = np.full(size * size + 9, 111, target)
        COPY(image, 40 - size, 43 - size, size, out)
        np.testing.assert_array_equal(out, [*image[-size:, -size:].ravel(), *[111] * 9])
