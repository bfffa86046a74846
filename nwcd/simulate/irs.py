"""Packs spectra as MTG-IRS level 1 dwells of principal components, with their eigenvector file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from nwcd.model.arrays import Array

BANDS_PER_CM = {"lwir": (680.0, 1210.0), "mwir": (1600.0, 2250.0)}
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_TO_SI_RADIANCE = 1e-5  # mW m-2 sr-1 (cm-1)-1 to W m-2 sr-1 (m-1)-1
_CM_PER_M = 100
_FOOTPRINTS = ("row", "column")


@dataclass(frozen=True)
class Components:
    """One band's basis, in mW m-2 sr-1 (cm-1)-1."""

    wavenumber_per_cm: Array
    mean: Array  # (channel)
    vectors: Array  # (component, channel), orthonormal

    @classmethod
    def fitted(cls, wavenumber_per_cm: Array, radiance: Array, count: int) -> Components:
        """Take the leading components of spectra given as (..., channel)."""
        spectra = radiance.reshape(-1, len(wavenumber_per_cm)).astype(float)
        mean = spectra.mean(axis=0)
        vectors = np.linalg.svd(spectra - mean, full_matrices=False).Vh
        return cls(wavenumber_per_cm, mean, vectors[:count])

    def scores(self, radiance: Array) -> Array:
        return np.asarray((radiance - self.mean) @ self.vectors.T)


def write_eigenvectors(path: Path, bands: Mapping[str, Components]) -> Path:
    with h5py.File(path, "w") as file:
        for name, band in bands.items():
            file[f"{name}/mean_spectrum"] = band.mean * _TO_SI_RADIANCE
            file[f"{name}/reconstruction_operator"] = band.vectors * _TO_SI_RADIANCE
    return path


def write_dwell(
    path: Path,
    bands: Mapping[str, Components],
    scores: Mapping[str, Array],
    *,
    lat_deg: Array,
    lon_deg: Array,
    time: datetime,
    bad: Mapping[str, Array] | None = None,
    score_step: float | None = None,
) -> Path:
    """Write scores given by band as (row, column, component); with a step, as packed integers."""
    with netCDF4.Dataset(path, "w") as file:
        file.platform = "MTS1"
        data = file.createGroup("data")
        for name, size in zip(_FOOTPRINTS, lat_deg.shape, strict=True):
            data.createDimension(name, size)
        data.createVariable("latitude", "f4", _FOOTPRINTS)[:] = np.ma.masked_invalid(lat_deg)
        data.createVariable("longitude", "f4", _FOOTPRINTS)[:] = np.ma.masked_invalid(lon_deg)
        data.createVariable("time", "f8")[...] = (time - _EPOCH).total_seconds()
        data.createVariable("dwell_number", "u1")[...] = 1
        data.createVariable("dwell_type", "u1")[...] = 0
        for name, band in bands.items():
            group = data.createGroup(name)
            group.createDimension("channel", len(band.mean))
            wavenumber = group.createVariable("wavenumber", "f8", ("channel",))
            wavenumber[:] = band.wavenumber_per_cm * _CM_PER_M
            warning = group.createGroup("quality_band").createVariable(
                "instrument_quality_warning", "u1", _FOOTPRINTS
            )
            warning[:] = (bad or {}).get(name, 0)
            _write_scores(group.createGroup("compressed"), scores[name], score_step)
    return path


def _write_scores(group: netCDF4.Group, scores: Array, step: float | None) -> None:
    group.createDimension("component", scores.shape[-1])
    dimensions = (*_FOOTPRINTS, "component")
    stored = "i4" if step else "f4"
    variable = group.createVariable("global_pc_scores", stored, dimensions, zlib=True, complevel=1)
    if step:
        variable.scale_factor = step
    variable[:] = np.ma.array(np.nan_to_num(scores), mask=np.isnan(scores))
