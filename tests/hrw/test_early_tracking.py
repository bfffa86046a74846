"""Tracking in a job of its own gives the winds that the winds' job would find alone."""

import shutil
from unittest import mock

import pytest

from nwcd.hrw import chain
from nwcd.products.hrw import winds_job
from tests.support import LIGHT, SMALL, assert_same_products, make_root, run_jobs

BOTH_SCALES = LIGHT.replace("[hrw]", "[hrw]\nCDET = 1\nWIND_GUESS = 1")


def winds_only(name):
    return not name.startswith(("EXIM", "PICTURES"))


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    root = make_root(tmp_path_factory.mktemp("alone"), BOTH_SCALES, slots=range(3))
    with mock.patch.object(winds_job, "save_matches"):
        results = run_jobs(root, winds_only)
    assert results[SMALL.slot(2), "HRW"].figures.winds > 10
    return root


@pytest.fixture
def root(alone, tmp_path):
    shutil.copytree(alone / "import", tmp_path / "import")
    return make_root(tmp_path, BOTH_SCALES, feed=None)


def trackings(root):
    with mock.patch.object(chain, "track_tracers", wraps=chain.track_tracers) as tracking:
        run_jobs(root, winds_only)
    return tracking.call_count


def test_each_scale_is_tracked_once_a_slot(root, alone):
    assert trackings(root) == 2 * 2
    assert_same_products(root, alone)


def test_damaged_matches_are_found_again(root, alone):
    save = winds_job.save_matches

    def save_and_damage(work, *arguments):
        save(work, *arguments)
        (path,) = work.glob("matches-*")
        path.write_bytes(path.read_bytes()[:-900])

    with mock.patch.object(winds_job, "save_matches", save_and_damage):
        assert trackings(root) == 2 * 2 * 2
    assert_same_products(root, alone)


@pytest.mark.parametrize("column", ["top", "pressure_pa"])
def test_matches_of_other_tracers_are_not_used(root, alone, column):
    """As when the earlier slot is run again between the two jobs."""
    match = winds_job.matches_of_slot

    def match_moved_tracers(band, inputs, settings, earlier):
        tracers = earlier.scales["BS"].tracers
        vars(tracers)[column] = vars(tracers)[column] + 1
        return match(band, inputs, settings, earlier)

    with mock.patch.object(winds_job, "matches_of_slot", match_moved_tracers):
        assert trackings(root) == 2 * 2 * 2
    assert_same_products(root, alone)
