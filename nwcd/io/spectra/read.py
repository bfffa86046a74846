"""Reads a file of spectra, whichever kind it is."""

from __future__ import annotations

from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from nwcd.io.packed import reading_unpacked
from nwcd.io.spectra.channels import WITHIN_PER_CM
from nwcd.io.spectra.dwell import Dwell
from nwcd.io.spectra.eigenvectors import Eigenvectors, read_eigenvectors
from nwcd.io.spectra.iasi import read_iasi
from nwcd.io.spectra_signs import is_dwell
from nwcd.model.errors import Blame, InputError
from nwcd.model.spectra import Spectra


def read_spectra(
    path: Path,
    wavenumbers: ArrayLike | None,
    eigenvectors: Eigenvectors | Path | None = None,
    within_per_cm: float = WITHIN_PER_CM,
) -> Spectra:
    """Read the channels nearest to these wavenumbers, in cm-1, or with None all of them.

    A dwell needs eigenvectors; for many dwells, read those once. Raises InputError for an unusable
    file or a dwell that does not match them, and ConfigError for an unusable eigenvector file.
    """
    wanted = None if wavenumbers is None else np.atleast_1d(np.asarray(wavenumbers, float))
    with reading_unpacked(path) as plain:
        if not is_dwell(plain):
            return read_iasi(plain, wanted, within_per_cm)
        if eigenvectors is None:
            reason = "it is an MTG-IRS dwell, and no eigenvector file is configured"
            raise InputError(path, reason, blame=Blame.SETTINGS)
        if isinstance(eigenvectors, Path):
            eigenvectors = read_eigenvectors(eigenvectors)
        with h5py.File(plain, "r") as file:
            return Dwell(file).spectra(wanted, within_per_cm, eigenvectors, path)
