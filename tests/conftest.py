"""Fixtures that every part of the suite shares."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data. Its absence skips a test, except in CI."""
    folder = Path(os.environ.get("NWCD_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        reason = f"no real data in {folder}; set NWCD_SHARED"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder.resolve()


@pytest.fixture(scope="session")
def copy_case(shared, tmp_path_factory):
    """A function that returns a writable copy of a case."""

    def copy(name):
        root = tmp_path_factory.mktemp("case") / name
        shutil.copytree(shared / "data/cases" / name, root, copy_function=shutil.copyfile)
        for folder in (root, *(path for path in root.rglob("*") if path.is_dir())):
            folder.chmod(0o755)
        return root

    return copy
