"""Atomic writes, and the container of working and state files."""

import numpy as np
import pytest

from nwcd.model.errors import InputError
from nwcd.runtime.atomic import atomic
from nwcd.store.bundle import load_bundle, save_bundle

ARRAYS = {
    "image": np.arange(35, dtype="f4").reshape(5, 7).T,
    "none": np.empty((0, 3), "u2"),
    "ids": np.arange(16),
}


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "product.nc"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), atomic(path) as partial:
        partial.write_text("half")
        raise OSError("disk full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_bundle_returns_what_was_stored(tmp_path):
    save_bundle(tmp_path / "b", "test", 2, {"slot": "noon"}, ARRAYS)
    bundle = load_bundle(tmp_path / "b", "test", 3)
    assert (bundle.version, bundle.meta) == (2, {"slot": "noon"})
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(bundle.arrays[name], array, strict=True)


def test_a_bundle_cut_anywhere_is_refused_by_name(tmp_path):
    path = tmp_path / "tracers"
    save_bundle(path, "test", 1, {}, ARRAYS, checksum=True)
    whole = path.read_bytes()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="tracers: damaged"):
            load_bundle(path, "test", 1)


def test_a_changed_value_fails_the_checksum(tmp_path):
    path = tmp_path / "b"
    save_bundle(path, "test", 1, {}, ARRAYS, checksum=True)
    path.write_bytes(path.read_bytes()[:-1] + b"\x01")
    with pytest.raises(InputError, match="checksum"):
        load_bundle(path, "test", 1)


def test_a_newer_format_is_refused(tmp_path):
    save_bundle(tmp_path / "b", "test", 2, {}, ARRAYS)
    with pytest.raises(InputError, match="version 2 is from a newer nwcd"):
        load_bundle(tmp_path / "b", "test", 1)
