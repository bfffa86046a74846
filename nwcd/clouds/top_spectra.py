"""How each channel sees water and ice beside the window, and how far it is trusted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Role
from nwcd.radiative.bands import band
from nwcd.radiative.cloud_thermal import Phase, thermal_cloud


@dataclass(frozen=True)
class Errors:
    """Standard deviations in K, of the instrument and the forward model together."""

    noise_k: float
    gas_k: float  # the least that the clear sky is off by, from humidity
    unchecked_gas_k: float  # the same, where the scene has no clear sky to tell
    land_k: float  # from the land's emissivity
    noise_at_300_k: float = 0.0  # noise that is constant in radiance


WINDOW_ERRORS = Errors(noise_k=0.25, gas_k=0.1, unchecked_gas_k=0.1, land_k=0.2)
ERRORS: dict[Role, Errors] = {
    "split": Errors(noise_k=0.3, gas_k=0.2, unchecked_gas_k=0.7, land_k=0.3),
    "ir87": Errors(noise_k=0.35, gas_k=0.2, unchecked_gas_k=0.7, land_k=0.8),
    "co2": Errors(noise_k=0.5, gas_k=0.3, unchecked_gas_k=1.5, land_k=0.3),
    "wv73": Errors(noise_k=0.4, gas_k=0.4, unchecked_gas_k=3.0, land_k=0.3),
    "wv62": Errors(noise_k=0.4, gas_k=0.4, unchecked_gas_k=4.0, land_k=0.0),
    "ir39": Errors(noise_k=0.6, gas_k=0.3, unchecked_gas_k=1.0, land_k=1.2, noise_at_300_k=0.15),
}

# Effective radii: the usual one, and the factor that is one deviation (Han et al. 1994; Platnick
# et al. 2017).
_RADIUS_UM = {Phase.WATER: 10.0, Phase.ICE: 22.0}
_RADIUS_FACTOR = {Phase.WATER: 1.4, Phase.ICE: 1.7}
# Water cloud may let radiation through gaps, which every channel sees alike, as it does large
# drops. This is the share that is expected to pass so, and also its deviation.
_BROKEN_SHARE = 0.25
_VIEW_COSINE = 0.7
# A typical cloud, which decides only how much its small reflectance counts.
_CLOUD_K = {Phase.WATER: 270.0, Phase.ICE: 225.0}
_BELOW_K = 285.0
_THICKNESSES = np.geomspace(0.05, 10, 24)
_OPAQUE_THICKNESS = 20.0


@dataclass(frozen=True)
class Spectrum:
    """One channel's view of cloud. The first axis of each array is the phase."""

    channel: str
    opaque_reflectance: Array
    opaque_error_k: Array  # from the radius
    bend: Array  # the weights of the two shapes that give its transmittance from the window's
    size: Array  # their change with one deviation of the radius


@cache
def cloud_spectra(satellite_id: str, channels: tuple[str, ...]) -> tuple[Spectrum, ...]:
    """Condense the table of thermal cloud optics. The first channel is the window."""
    table = thermal_cloud(satellite_id, channels)

    def optics(channel: str, phase: Phase, radius_um: float) -> tuple[Array, float]:
        """Return the transmittances that also account for reflection, and opaque reflectance."""
        planck = band(satellite_id, channel)
        cloud = planck.radiance(_CLOUD_K[phase])
        below = planck.radiance(_BELOW_K)
        thicknesses = np.append(_THICKNESSES, _OPAQUE_THICKNESS)
        _, through, reflected = table.layer(channel, phase, radius_um, thicknesses, _VIEW_COSINE)
        seen = through * below + (1 - through - reflected) * cloud
        opaque = (1 - reflected[-1]) * cloud
        return (seen[:-1] - opaque) / (below - opaque), float(reflected[-1])

    def condensed(channel: str, phase: Phase, factor: float) -> tuple[Array, float]:
        radius_um = _RADIUS_UM[phase] * factor
        window, _ = optics(channels[0], phase, radius_um)
        own, reflectance = optics(channel, phase, radius_um)
        shapes = np.stack([window * (1 - window), window * (1 - window) ** 4], axis=-1)
        return np.linalg.lstsq(shapes, own - window, rcond=None)[0], reflectance

    spectra = []
    for channel in channels:
        planck = band(satellite_id, channel)
        spectrum = Spectrum(channel, np.zeros(2), np.zeros(2), np.zeros((2, 2)), np.zeros((2, 2)))
        for phase in Phase:
            small_bend, small_reflectance = condensed(channel, phase, 1 / _RADIUS_FACTOR[phase])
            large_bend, large_reflectance = condensed(channel, phase, _RADIUS_FACTOR[phase])
            kelvin = planck.radiance(_CLOUD_K[phase]) / planck.slope(_CLOUD_K[phase])
            spectrum.bend[phase], spectrum.opaque_reflectance[phase] = condensed(channel, phase, 1)
            spectrum.size[phase] = (large_bend - small_bend) / 2
            spectrum.opaque_error_k[phase] = kelvin * abs(small_reflectance - large_reflectance) / 2
        spectrum.size[Phase.WATER] -= _BROKEN_SHARE * spectrum.bend[Phase.WATER]
        spectrum.bend[Phase.WATER] *= 1 - _BROKEN_SHARE
        spectra.append(spectrum)
    return tuple(spectra)
