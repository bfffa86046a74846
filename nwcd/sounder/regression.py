"""The local retrieval (sSHAI report 2.2): two kernel ridge regressions, one after the other.

The first learns which spectrum a column gives, and so the instrument's biases too. The second
learns the forecast's error from the innovation: the spectrum, less the one the forecast would give.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from nwcd.model.arrays import Array
from nwcd.sounder.regression_columns import Columns
from nwcd.sounder.regression_ridge import fit, gaussian, linear

_SPECTRUM_WIDTH = 4.0  # of the Gaussian kernels, in standard deviations of the features
_AIR_MASS_WIDTH = 2.0
_COLUMN_WEIGHT = 3.0  # of the forecast's own column in the second kernel, beside the innovation
_LEAST_SPREAD = 0.05  # a feature that varies less, in K or its logarithm, is not magnified further
_STRANGEST = 4.0  # an innovation's RMS, in the training's standard deviations
_PLACES_AT_ONCE = 1024


@dataclass(frozen=True)
class Model:
    """Arrays alone, so that it can be stored as such. Features are standardised."""

    channels: Array  # which of the configured wavenumbers it takes
    feature_mean: Array
    feature_spread: Array
    analysis_features: Array
    spectrum_mean_k: Array
    spectrum_weights: Array
    innovation_spread_k: Array
    innovations: Array
    forecast_features: Array
    change_weights: Array

    def retrieve(self, spectra_k: Array, forecast: Columns) -> Columns:
        """NaN where a spectrum lacks a channel, or lies far from all that the training saw."""
        features = (_features(forecast) - self.feature_mean) / self.feature_spread
        change = np.empty(forecast.state.shape)
        for start in range(0, len(change), _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            change[part] = self._change(spectra_k[part][:, self.channels], features[part])
        return forecast.corrected(change)

    def _change(self, spectra_k: Array, features: Array) -> Array:
        expected_k = _spectrum_kernel(features, self.analysis_features) @ self.spectrum_weights
        innovations = (spectra_k - self.spectrum_mean_k - expected_k) / self.innovation_spread_k
        kernel = _change_kernel(innovations, features, self.innovations, self.forecast_features)
        familiar = np.square(innovations).mean(1) < _STRANGEST**2
        return np.where(familiar[:, None], kernel @ self.change_weights, np.nan)


def train(
    spectra_k: Array, channels: Array, forecast: Columns, analysis: Columns, groups: Array
) -> Model:
    """Fit both regressions. The samples of a group lie close together, and are not independent."""
    analysed = _features(analysis)
    mean = analysed.mean(0)
    spread = np.maximum(analysed.std(0), _LEAST_SPREAD)
    analysed = (analysed - mean) / spread
    forecast_features = (_features(forecast) - mean) / spread

    spectrum_mean_k = spectra_k[:, channels].mean(0, dtype=float)
    kernel = _spectrum_kernel(analysed, analysed)
    spectrum = fit(kernel, spectra_k[:, channels] - spectrum_mean_k, groups)
    # As they would be at a place that the first regression had not seen.
    signal_k = (kernel - _spectrum_kernel(forecast_features, analysed)) @ spectrum.weights
    innovations = signal_k + spectrum.left_out_error
    innovation_spread_k = np.maximum(innovations.std(0), _LEAST_SPREAD)
    innovations /= innovation_spread_k

    kernel = _change_kernel(innovations, forecast_features, innovations, forecast_features)
    change = fit(kernel, analysis.state - forecast.state, groups)
    return Model(
        channels=channels,
        feature_mean=mean,
        feature_spread=spread,
        analysis_features=analysed,
        spectrum_mean_k=spectrum_mean_k,
        spectrum_weights=spectrum.weights,
        innovation_spread_k=innovation_spread_k,
        innovations=innovations,
        forecast_features=forecast_features,
        change_weights=change.weights,
    )


def without_spectra(model: Model, forecast: Columns, analysis: Columns, groups: Array) -> Model:
    """Return the control: what the same samples teach of the forecast's error, spectra aside."""
    blind = np.zeros(model.innovations.shape)
    kernel = _change_kernel(blind, model.forecast_features, blind, model.forecast_features)
    change = fit(kernel, analysis.state - forecast.state, groups)
    return replace(model, innovations=blind, change_weights=change.weights)


def _features(columns: Columns) -> Array:
    secant = 1 / np.cos(np.radians(columns.zenith_deg))
    return np.column_stack([columns.state, np.log(columns.surface_pa), secant, columns.simulated_k])


def _spectrum_kernel(rows: Array, columns: Array) -> Array:
    return np.asarray(linear(rows, columns) + gaussian(rows, columns, _SPECTRUM_WIDTH))


def _change_kernel(
    innovations: Array, features: Array, known_innovations: Array, known_features: Array
) -> Array:
    """Linear in the innovation, with a gain that varies with the air mass."""
    alike = gaussian(features, known_features, _AIR_MASS_WIDTH)
    own = _COLUMN_WEIGHT * (1 + linear(features, known_features))
    return np.asarray(linear(innovations, known_innovations) * (1 + alike) / 2 + own)
