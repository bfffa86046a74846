"""Fixtures that every part of the suite shares."""

import os

import pytest
from hypothesis import settings

from benchmarks import common

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--without-real-data",
        action="store_true",
        help="skip the tests that need the real data, in CI too",
    )


@pytest.fixture(scope="session")
def shared(pytestconfig):
    """The folder of real data. Its absence skips a test, except in CI."""
    if pytestconfig.getoption("--without-real-data"):
        pytest.skip("needs the real data")
    try:
        return common.shared()
    except common.Unavailable as absence:
        if os.environ.get("CI"):
            pytest.fail(str(absence))
        pytest.skip(str(absence))


@pytest.fixture(scope="session")
def copy_case(shared, tmp_path_factory):
    """A function that returns a writable copy of a case."""
    return lambda name: common.copy_case(name, tmp_path_factory.mktemp("case"))
