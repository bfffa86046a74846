"""Reads the eigenvectors with which MTG-IRS spectra are rebuilt from their scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from nwcd.io.guards import member
from nwcd.io.packed import reading_unpacked
from nwcd.io.spectra.variables import values_of
from nwcd.io.spectra_signs import BANDS, is_eigenvectors
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError, InputError


@dataclass(frozen=True)
class Basis:
    """One band's eigenvectors. Radiances are in W m-2 sr-1 (m-1)-1."""

    mean: Array  # (channel)
    operator: Array  # (component, channel)
    wavenumber_per_m: Array | None = None  # if the file gives them


@dataclass(frozen=True)
class Eigenvectors:
    path: Path
    bands: Mapping[str, Basis]


def read_eigenvectors(path: Path) -> Eigenvectors:
    """Raise ConfigError, since the operator names this file and no dwell is to blame."""
    try:
        with reading_unpacked(path) as plain:
            return Eigenvectors(path, read_bases(plain))
    except InputError as error:
        raise ConfigError(f"the eigenvector file {path}: {error.reason}") from error


def read_bases(plain: Path) -> dict[str, Basis]:
    """Raise ValueError for a file that does not hold them."""
    if not is_eigenvectors(plain):
        raise ValueError("it is not HDF5 with lwir/reconstruction_operator or the same for mwir")
    with h5py.File(plain, "r") as file:
        return {band: _basis(file, band) for band in BANDS if band in file}


def _basis(file: h5py.File, band: str) -> Basis:
    mean = values_of(member(file, f"{band}/mean_spectrum")).ravel()
    operator = values_of(member(file, f"{band}/reconstruction_operator"))
    if operator.ndim != 2 or operator.shape[1] != len(mean):
        raise ValueError(
            f"its {band}/reconstruction_operator has the shape {operator.shape}, which is not"
            f" (component, channel) for the {len(mean)} channels of its mean spectrum"
        )
    if not (np.isfinite(mean).all() and np.isfinite(operator).all()):
        raise ValueError(f"its {band} eigenvectors have missing values")
    if "wavenumber" not in file[band]:
        return Basis(mean, operator)
    return Basis(mean, operator, values_of(member(file, f"{band}/wavenumber")).ravel())
