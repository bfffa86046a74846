"""The forward model for one channel, on arrays as a caller has them."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from nwcd.radiative import names
from nwcd.radiative.arguments import Arguments
from nwcd.radiative.bands import Band, band
from nwcd.radiative.columns import Columns, simulate
from nwcd.radiative.gases import CO2_PPM

_MOST_CO2_PPM = 2000
_LEAST_CO2_PPM = 100


def clear_sky(
    satellite: str,
    channel: str,
    pressure: ArrayLike,
    temperature: ArrayLike,
    specific_humidity: ArrayLike,
    *,
    surface_pressure: ArrayLike | None = None,
    skin_temperature: ArrayLike | None = None,
    zenith: ArrayLike = 0.0,
    emissivity: ArrayLike = 1.0,
    ozone: ArrayLike | None = None,
    co2_ppm: float = CO2_PPM,
) -> Any:
    """Return the brightness temperature in K that a thermal channel sees in clear sky.

    The profiles are in Pa, K and kg/kg, with the level as last axis in either order; ``zenith`` is
    the satellite's, in degrees. All broadcast. DataArrays do so by their dimensions' names, and
    give a DataArray. Satellites and channels go by any name that the configuration takes.

    Levels below ``surface_pressure`` are ignored. By default the ground is the lowest level with
    values, and the skin is as warm as the lowest level above it. The US standard atmosphere fills
    in above the top level, and gives the ozone where ``ozone`` (kg/kg) does not. The result is
    NaN where a value above the ground is NaN or masked, where the levels end above two thirds of
    the surface pressure, and from 90 degrees of zenith.

    The gases absorb as in libRadtran's REPTRAN (Gasteiger et al. 2014). The air is flat and does
    not scatter, the ground reflects diffusely, and there is no sunlight, which matters at 3.9 um.
    Raises ConfigError, which here is also a ValueError, for unknown names, shapes that do not
    broadcast and values in the wrong units.
    """
    planck = _band(satellite, channel)
    given = Arguments.of(
        {
            "pressure": pressure,
            "temperature": temperature,
            "specific_humidity": specific_humidity,
            "ozone": ozone,
        },
        {
            "surface_pressure": surface_pressure,
            "skin_temperature": skin_temperature,
            "zenith": zenith,
            "emissivity": emissivity,
        },
    )
    columns = _run(satellite, channel, given, co2_ppm, levels=False)
    emitted = given.values["emissivity"] * planck.radiance(given.values["skin_temperature"])
    reflected = (1 - given.values["emissivity"]) * columns.downwelling[..., 0]
    from_ground = columns.surface_transmittance[..., 0] * (emitted + reflected)
    clear_k = planck.temperature(columns.upwelling[..., 0] + from_ground)
    return given.labelled(clear_k, "brightness_temperature", "K", levels=False)


def on_levels(
    satellite: str,
    channel: str,
    pressure: ArrayLike,
    temperature: ArrayLike,
    specific_humidity: ArrayLike,
    *,
    surface_pressure: ArrayLike | None = None,
    zenith: ArrayLike = 0.0,
    ozone: ArrayLike | None = None,
    co2_ppm: float = CO2_PPM,
) -> dict[str, Any]:
    """Return ``transmittance``, ``overcast_radiance`` and ``overcast_temperature`` at each level.

    The arguments are those of `clear_sky`, and the results have the levels in the order given.
    ``transmittance`` is the share of a black body's radiance at the level that reaches the
    satellite; its slope against ln p is the weighting function. The others are what the satellite
    sees of a black cloud there, in mW m-2 sr-1 (cm-1)-1 and in K. Levels below the ground have the
    values of the air at the ground.
    """
    planck = _band(satellite, channel)
    given = Arguments.of(
        {
            "pressure": pressure,
            "temperature": temperature,
            "specific_humidity": specific_humidity,
            "ozone": ozone,
        },
        {"surface_pressure": surface_pressure, "zenith": zenith},
    )
    columns = _run(satellite, channel, given, co2_ppm, levels=True)
    overcast = columns.overcast[..., 0]
    results = {
        "transmittance": (columns.transmittance[..., 0], "1"),
        "overcast_radiance": (overcast, "mW m-2 sr-1 cm"),
        "overcast_temperature": (planck.temperature(overcast), "K"),
    }
    return {
        name: given.labelled(values, name, units, levels=True)
        for name, (values, units) in results.items()
    }


def _band(satellite: str, channel: str) -> Band:
    return band(names.satellite(satellite).id, str(channel))


def _run(satellite: str, channel: str, given: Arguments, co2_ppm: float, levels: bool) -> Columns:
    if not _LEAST_CO2_PPM <= co2_ppm <= _MOST_CO2_PPM:
        raise names.ArgumentError(
            f"co2_ppm must be from {_LEAST_CO2_PPM} to {_MOST_CO2_PPM}, but is {co2_ppm:g}"
        )
    return simulate(
        names.satellite(satellite).id,
        [str(channel)],
        given.values["pressure"],
        given.values["temperature"],
        given.values["specific_humidity"],
        surface_pressure_pa=given.values["surface_pressure"],
        skin_k=given.values["skin_temperature"],
        zenith_deg=given.values["zenith"],
        ozone=given.values.get("ozone"),
        co2_ppm=co2_ppm,
        levels=levels,
    )
