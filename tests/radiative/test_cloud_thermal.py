"""The thermal table of clouds, against libRadtran's runs off its nodes."""

import csv
from pathlib import Path

import numpy as np
import pytest

from nwcd.model.instruments import SATELLITES
from nwcd.radiative.cloud_thermal import Phase, thermal_cloud

with Path(__file__).with_name("emitting_clouds.csv").open() as file:
    CLOUDS = list(csv.DictReader(file))


@pytest.mark.parametrize("cloud", CLOUDS, ids=lambda c: f"{c['channel']}-{c['phase']}")
def test_a_layer_is_libradtrans(cloud):
    table = thermal_cloud(cloud["satellite"], [cloud["channel"]])
    state = [float(cloud[name]) for name in ("radius_um", "thickness", "view_cosine")]
    _, transmittance, reflectance = table.layer(
        cloud["channel"], Phase[cloud["phase"].upper()], *state
    )
    # Near 3.9 um, water's absorption changes fast with wavelength and radius.
    tolerance = 0.035 if cloud["channel"].startswith("IR03") else 0.01
    assert transmittance == pytest.approx(float(cloud["transmittance"]), abs=tolerance)
    assert reflectance == pytest.approx(float(cloud["reflectance"]), abs=0.02)


@pytest.mark.parametrize("satellite", ["MSG4", "MTI1", "GOES19", "HIMA09"])
def test_every_channel_darkens_with_thickness(satellite):
    names = [channel.name for channel in SATELLITES[satellite].channels if not channel.solar]
    table = thermal_cloud(satellite, names)
    assert (np.diff(table.transmittance, axis=3) <= 0).all()
    assert (table.emissivity >= 0).all()
    assert (table.transmittance[:, :, :, -1] < 0.001).all()


def test_thin_ice_is_more_opaque_in_the_split_window():
    opacities = [0, 0.3, 0.6, 1]
    (window, split), _ = thermal_cloud("MSG4", ["IR108", "IR120"]).by_window("IR108", opacities)
    assert np.allclose(window, np.array(opacities)[:, None], atol=1e-4)
    assert (split[Phase.ICE, 0, 1:3] > window[Phase.ICE, 0, 1:3]).all()


def test_a_solar_channel_is_refused():
    with pytest.raises(ValueError, match="VIS06 is not a thermal channel"):
        thermal_cloud("MSG4", ["VIS06"])
