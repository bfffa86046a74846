"""Takes one instrument's spectra through the local retrieval, a file at a time, onto a grid."""

from __future__ import annotations

import numpy as np

from nwcd.config.sounder import SounderSettings
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.spectra import Spectra
from nwcd.sounder.fields import derive
from nwcd.sounder.on_grid import Footprints, Status
from nwcd.sounder.regression import Model
from nwcd.sounder.regression_columns import WINDOW_PER_CM, Columns, band_mean_k, is_clear
from nwcd.sounder.regression_skill import Samples, draw
from nwcd.sounder.remap import Swath, onto_grid

_SAMPLES_PER_WINDOW = 1500
_COMPARED = ("temperature", "specific_humidity", "tpw", "bl", "ml", "hl", "li", "ki", "shw")
_NOT_RETRIEVED = ("orography",)
DIFFERENCE = "diff_"


class Retrieval:
    """One window's. Without a model it only collects samples."""

    def __init__(
        self, model: Model | None, nwp: Nwp, start_s: float, settings: SounderSettings
    ) -> None:
        self._model = model
        self._nwp = nwp
        self._start_s = start_s
        self._settings = settings
        self._samples: list[Samples] = []
        self._tested: list[Swath] = []
        self._cloudy: list[Array] = []
        self.granules: list[Footprints] = []
        self.covered = 0  # footprints within the window and the forecast
        self.tested = 0  # of those, the ones with a channel for the cloud test
        self.clear = 0
        self.retrieved = 0

    def add(self, spectra: Spectra) -> None:
        end_s = self._start_s + self._settings.window.total_seconds()
        inside = (spectra.time_s >= self._start_s) & (spectra.time_s < end_s)
        # One line more, or the cells between two windows would be in neither.
        inside[:-1] |= inside[1:]
        places = np.flatnonzero(inside & spectra.located)
        lat, lon, zenith = (
            values.ravel()[places]
            for values in (spectra.lat_deg, spectra.lon_deg, spectra.zenith_deg)
        )
        spectra_k = spectra.brightness_k.reshape(inside.size, -1)[places]
        found = Samples(lat, lon, spectra_k, Columns.of_model(self._nwp, lat, lon, zenith))
        covered = found.forecast.known
        window_k = band_mean_k(spectra.wavenumber_per_cm, spectra_k, WINDOW_PER_CM)
        tested = np.flatnonzero(covered & np.isfinite(window_k))
        self.covered += int(covered.sum())
        self.tested += len(tested)
        if not len(tested):
            return
        found = found.take(tested)
        places = places[tested]

        margin_k = self._settings.local_sshai.cloud_margin_k
        clear = is_clear(spectra.wavenumber_per_cm, found.spectra_k, found.forecast, margin_k)
        self._tested.append(_swath(spectra, places))
        self._cloudy.append(_swath(spectra, places[~clear]).valid.ravel())
        found = found.take(np.flatnonzero(clear))
        self.clear += len(found)
        self._samples.append(found.take(draw(len(found), _SAMPLES_PER_WINDOW)))
        if self._model and len(found):
            self._retrieve(self._model, spectra, places[clear], found)

    def samples(self) -> Samples | None:
        if not self.clear:
            return None
        joined = Samples.joined(self._samples)
        return joined.take(draw(len(joined), _SAMPLES_PER_WINDOW))

    def status(self, grid: Grid, profiles: Array) -> Array:
        """``profiles`` are flat indices. Any other pixel next to a cloudy footprint is cloudy."""
        cloudy = np.concatenate(self._cloudy).astype(np.float32)
        share = onto_grid(self._tested, grid).apply(cloudy)
        status = np.where(share > 0, Status.CLOUDY, Status.NO_PROFILE)
        status.flat[profiles] = Status.PROFILE
        return status

    def _retrieve(self, model: Model, spectra: Spectra, places: Array, found: Samples) -> None:
        columns = model.retrieve(found.spectra_k, found.forecast)
        good = np.flatnonzero(columns.known)
        self.retrieved += len(good)
        if not len(good):
            return
        with np.errstate(invalid="ignore"):
            own = derive(columns.take(good).soundings(), self._settings)
            forecast = derive(found.forecast.take(good).soundings(), self._settings)
        own |= {DIFFERENCE + name: own[name] - forecast[name] for name in _COMPARED}
        size = spectra.time_s.size
        fields = {"observation_time": spectra.time_s.ravel()}
        for name, values in own.items():
            if name not in _NOT_RETRIEVED:
                fields[name] = np.full((size, *values.shape[1:]), np.nan, np.float32)
                fields[name][places[good]] = values
        swath = _swath(spectra, places[good])
        self.granules.append(Footprints(swath, fields, np.zeros(size, bool)))


def _swath(spectra: Spectra, places: Array) -> Swath:
    valid = np.zeros(spectra.lat_deg.shape, bool)
    valid.flat[places] = True
    return Swath(spectra.lat_deg, spectra.lon_deg, valid)
