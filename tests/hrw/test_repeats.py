"""One cloud gives one wind, however many tracers hold it."""

import numpy as np
import pytest

from nwcd.hrw.filters import repeats_another
from nwcd.model.winds import Winds


@pytest.mark.parametrize(
    ("has_trajectory", "repeats"),
    [((0, 0, 0, 0), [1, 0, 0, 0]), ((1, 0, 0, 0), [0, 1, 0, 0])],
)
def test_the_better_of_two_winds_on_one_path_stays(has_trajectory, repeats):
    winds = Winds.of(
        4,
        row=[10, 10.01, 10, 11],
        col=20,
        end_row=[12, 12.01, 15, 13],  # the third moves otherwise, and the fourth is a pixel away
        end_col=23,
        qi_no_forecast=[80, 90, 70, 70],
    )
    assert repeats_another(winds, np.array(has_trajectory, bool)).tolist() == repeats


def test_no_winds_have_no_repeats():
    assert not len(repeats_another(Winds.of(0), np.zeros(0, bool)))
