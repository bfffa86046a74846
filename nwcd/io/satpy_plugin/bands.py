"""A channel as satpy's level 1 readers describe it, so that the same composites find it."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from nwcd.model.channels import Channel

_LEVEL_1_READERS = {
    "SEVIRI": "seviri_l1b_native",
    "FCI": "fci_l1c_nc",
    "ABI": "abi_l1b",
    "AHI": "ahi_hsd",
}


def band_keys(instrument: str, channel: Channel) -> dict[str, Any]:
    """Return the keys by which satpy asks for a channel."""
    half_width_um = channel.width_um / 2
    centre_um = channel.wavelength_um
    nominal_um = (centre_um - half_width_um, centre_um, centre_um + half_width_um)
    return {
        "name": channel.band,
        # satpy's ranges may be wider than the channels, and its recipes count on that.
        "wavelength": _wavelengths_um(instrument).get(channel.band, nominal_um),
        "calibration": "reflectance" if channel.solar else "brightness_temperature",
    }


@cache
def _wavelengths_um(instrument: str) -> dict[str, tuple[float, ...]]:
    if instrument not in _LEVEL_1_READERS:
        return {}
    definition = files("satpy") / "etc" / "readers" / f"{_LEVEL_1_READERS[instrument]}.yaml"
    # This loader builds only text, lists and tables, and so imports none of the readers.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    datasets = yaml.load(definition.read_text("utf-8"), loader)["datasets"]
    return {
        dataset["name"]: tuple(map(float, dataset["wavelength"]))
        for dataset in datasets.values()
        if "wavelength" in dataset
    }
