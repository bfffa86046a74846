"""Reads an MTG-IRS level 1 dwell of principal components, and rebuilds chosen channels."""

from __future__ import annotations

from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from nwcd.io.guards import attribute, member
from nwcd.io.spectra.channels import ABSENT, nearest_channels
from nwcd.io.spectra.eigenvectors import Basis, Eigenvectors
from nwcd.io.spectra.variables import values_of
from nwcd.io.spectra_signs import BANDS
from nwcd.model.arrays import Array
from nwcd.model.errors import Blame, InputError
from nwcd.model.spectra import IRS, Spectra, radiance_of

EPOCH_S = datetime(2000, 1, 1, tzinfo=UTC).timestamp()  # whatever the time's attribute says
CM_PER_M = 100
FROM_SI_RADIANCE = 1e5  # W m-2 sr-1 (m-1)-1 to mW m-2 sr-1 (cm-1)-1
_INFRARED_PER_CM = (500, 3000)
_SAME_PER_CM = 0.01
_ORBIT_IN_EARTH_RADII = 6.611
_HOTTEST_K = 400
_MOST_IMPOSSIBLE = 0.5  # of the values: fires and noise account for far fewer


class Band:
    """What a dwell holds of one band. Its scores are read only to rebuild a channel."""

    def __init__(self, file: h5py.File, name: str, shape: tuple[int, ...]) -> None:
        self.name = name
        self._file = file
        self._shape = shape
        self._scores = member(file, f"data/{name}/compressed/global_pc_scores")
        if self._scores.ndim != 3 or self._scores.shape[:2] != shape:
            raise ValueError(
                f"its {name} scores have the shape {self._scores.shape}, which is not"
                f" (row, column, component) for its {shape[0]} x {shape[1]} positions"
            )
        self.components: int = self._scores.shape[2]
        per_cm = values_of(member(file, f"data/{name}/wavenumber")).ravel() / CM_PER_M
        lowest, highest = _INFRARED_PER_CM
        if not (per_cm.size and ((per_cm > lowest) & (per_cm < highest)).all()):
            raise ValueError(f"its {name} wavenumbers are not those of the infrared, in m-1")
        self.wavenumber_per_cm: Array = per_cm

    def flagged(self) -> Array:
        """Return the footprints for which any warning is set. One warning may stand for all."""
        flagged = np.zeros(self._shape, bool)
        if "quality_band" not in member(self._file, f"data/{self.name}"):
            return flagged
        warnings = member(self._file, f"data/{self.name}/quality_band")
        for name in warnings:
            if name.endswith("_warning") and "number" not in name:  # those are counts
                flagged |= _by_footprint(member(warnings, name)[()], self._shape, name) != 0
        return flagged

    def mismatch(self, basis: Basis | None) -> str:
        """Say why these eigenvectors cannot be the band's, or return nothing."""
        if basis is None:
            return f"they lack the band {self.name}"
        components, channels = basis.operator.shape
        if (components, channels) != (self.components, len(self.wavenumber_per_cm)):
            return (
                f"its {self.name} band has {self.components} components and"
                f" {len(self.wavenumber_per_cm)} channels, and they have {components} and"
                f" {channels}"
            )
        theirs = basis.wavenumber_per_m
        if theirs is not None and not (
            len(theirs) == channels
            and np.allclose(theirs / CM_PER_M, self.wavenumber_per_cm, rtol=0, atol=_SAME_PER_CM)
        ):
            return f"they are for other wavenumbers in the band {self.name}"
        return ""

    def radiance(self, basis: Basis, channels: Array) -> Array:
        """Return (row, column, channel), in mW m-2 sr-1 (cm-1)-1."""
        scores = values_of(self._scores, np.float32).reshape(-1, self.components)
        radiance = scores @ basis.operator[:, channels].astype(np.float32)
        radiance += basis.mean[channels]
        if (operator := self.local_operator) is not None:
            local = member(self._file, f"data/{self.name}/compressed/local_pc_scores")
            scores = values_of(local, np.float32).reshape(-1, len(operator))
            radiance += np.nan_to_num(scores @ operator[:, channels], posinf=0, neginf=0)
        radiance[~np.isfinite(radiance)] = np.nan
        return np.asarray(radiance.reshape(*self._shape, -1) * FROM_SI_RADIANCE)

    @cached_property
    def local_operator(self) -> Array | None:
        """The dwell's own refinement as (component, channel), if it has one."""
        group = member(self._file, f"data/{self.name}/compressed")
        if "local_pc_scores" not in group or "local_pcr_operator" not in group:
            return None
        scores = member(group, "local_pc_scores")
        operator = values_of(member(group, "local_pcr_operator"), np.float32)
        if not scores.size:
            return None
        for turned in (operator.T, operator):
            if scores.shape[:-1] == self._shape and turned.shape == (
                scores.shape[-1],
                len(self.wavenumber_per_cm),
            ):
                return turned
        raise ValueError(
            f"its {self.name} local scores, of shape {scores.shape}, do not fit their operator, of"
            f" shape {operator.shape}"
        )


class Dwell:
    """An open dwell. Whatever is wrong with its layout is raised as ValueError."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.platform = str(attribute(file, "platform", "MTG-S"))
        lat = values_of(member(file, "data/latitude"))
        lon = values_of(member(file, "data/longitude"))
        if lat.ndim != 2 or lat.shape != lon.shape:
            raise ValueError("its latitude and longitude are not both by row and column")
        on_earth = (abs(lat) <= 90) & (abs(lon) <= 360)
        self.lat_deg = np.where(on_earth, lat, np.nan)
        self.lon_deg = (np.where(on_earth, lon, np.nan) + 180) % 360 - 180
        self.time_s = EPOCH_S + self._by_footprint("time")
        self.bands = [Band(file, name, lat.shape) for name in BANDS if name in file["data"]]

    @property
    def number(self) -> int | None:
        if "dwell_number" not in self._file["data"]:
            return None
        return int(np.ravel(member(self._file, "data/dwell_number")[()])[0])

    def check_against(self, eigenvectors: Eigenvectors, path: Path) -> None:
        for band in self.bands:
            if reason := band.mismatch(eigenvectors.bands.get(band.name)):
                raise _mismatch(path, eigenvectors, reason)

    def spectra(
        self, wanted_per_cm: Array | None, within_per_cm: float, vectors: Eigenvectors, path: Path
    ) -> Spectra:
        """Rebuild the wanted channels, or with None all of them."""
        self.check_against(vectors, path)
        held = np.concatenate([band.wavenumber_per_cm for band in self.bands])
        chosen = nearest_channels(
            held, held if wanted_per_cm is None else wanted_per_cm, within_per_cm
        )
        wavenumbers = np.where(chosen == ABSENT, np.nan, held[chosen])
        radiance = np.full((*self.lat_deg.shape, len(chosen)), np.nan, np.float32)
        flagged = np.zeros(radiance.shape, bool)
        first = 0
        for band in self.bands:
            end = first + len(band.wavenumber_per_cm)
            own = (chosen >= first) & (chosen < end)
            if own.any():
                radiance[..., own] = band.radiance(vectors.bands[band.name], chosen[own] - first)
                flagged[..., own] = band.flagged()[..., None]
            first = end
        radiance[flagged] = np.nan
        radiance[np.isnan(self.lat_deg)] = np.nan
        if _mostly_impossible(radiance, wavenumbers):
            raise _mismatch(path, vectors, "most radiances that they give are not the Earth's")
        return Spectra(
            instrument=IRS,
            platform=self.platform,
            wavenumber_per_cm=wavenumbers,
            radiance=radiance,
            flagged=flagged,
            lat_deg=self.lat_deg,
            lon_deg=self.lon_deg,
            time_s=self.time_s,
            zenith_deg=self._zenith_deg(),
        )

    def _zenith_deg(self) -> Array:
        """Take the file's angles, or else those of a satellite over longitude 0."""
        if "satellite_zenith_angle" in self._file["data"]:
            return self._by_footprint("satellite_zenith_angle")
        cosine = np.cos(np.radians(self.lat_deg)) * np.cos(np.radians(self.lon_deg))
        sine = np.sqrt(1 - cosine**2)
        return np.asarray(np.degrees(np.arctan2(sine, cosine - 1 / _ORBIT_IN_EARTH_RADII)))

    def _by_footprint(self, name: str) -> Array:
        values = values_of(member(self._file, f"data/{name}"))
        return _by_footprint(values, self.lat_deg.shape, name)


def _by_footprint(values: Array, shape: tuple[int, ...], name: str) -> Array:
    if np.size(values) == 1:
        return np.full(shape, np.ravel(values)[0])
    if values.shape != shape:
        raise ValueError(f"its {name} is neither one value nor one for each footprint")
    return values


def _mostly_impossible(radiance: Array, wavenumber_per_cm: Array) -> bool:
    impossible = (radiance <= 0) | (radiance > radiance_of(wavenumber_per_cm, _HOTTEST_K))
    return bool(impossible.sum() > _MOST_IMPOSSIBLE * np.isfinite(radiance).sum())


def _mismatch(path: Path, eigenvectors: Eigenvectors, reason: str) -> InputError:
    return InputError(
        path,
        f"it does not match the eigenvectors in {eigenvectors.path}: {reason}",
        blame=Blame.SETTINGS,
    )
