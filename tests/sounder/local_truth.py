"""libRadtran's spectra of real GFS columns, and forecasts with the radiative cases' errors."""

from pathlib import Path

import eccodes
import numpy as np
from scipy.ndimage import gaussian_filter1d

from nwcd.geo import thermo
from nwcd.sounder.fields import Profile, Soundings

LEVELS_HPA = np.array([10, 30, 50, 70, *range(100, 900, 50), 900, 925, 950, 975, 1000])
NOISE_K = 0.2


def libradtran_spectra():
    """Return the wavenumbers, latitudes, longitudes and spectra of tools/sounder_spectra.py."""
    with np.load(Path(__file__).with_name("spectra.npz")) as file:
        spectra_k = file["temperature_steps"].T / file["steps_per_k"]
        return file["wavenumber_per_cm"], file["lat_deg"], file["lon_deg"], spectra_k


def gfs_columns(shared, lat, lon):
    """Return the file's own columns at some of its nodes, and which of them lie over the sea."""
    nodes = np.rint((90 - lat) / 2.5 * 144 + lon / 2.5).astype(int)
    fields = {}
    with (shared / "data/files/grib/gfs.t12z.pgrbf120.2p5deg.grib2").open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            key = [eccodes.codes_get(message, k) for k in ("shortName", "typeOfLevel", "level")]
            if key[0] in ("t", "r", "sp", "lsm"):
                fields[tuple(key)] = eccodes.codes_get_values(message)[nodes]
            eccodes.codes_release(message)
    pressure = 100.0 * LEVELS_HPA[None]
    t, r = (np.stack([fields[n, "isobaricInhPa", p] for p in LEVELS_HPA], -1) for n in "tr")
    q = thermo.specific_humidity(r / 100 * thermo.mixed_saturation_pressure_pa(t), pressure)
    ground = fields["sp", "surface", 0]
    profiles = Profile(pressure, t), Profile(pressure, np.maximum(q, 2e-6))
    columns = Soundings(*profiles, None, ground, fields["t", "surface", 0], 0 * ground)
    return columns, fields["lsm", "surface", 0] == 0


def with_errors(truth, sea, random):
    """0.7 K; 12% in humidity at the ground and 25% aloft; 0.4 or 2 K at the skin.

    As in those cases, the errors are smooth over a few levels.
    """

    def smooth():
        white = random.normal(size=(len(sea), len(LEVELS_HPA) + 12))
        noise = gaussian_filter1d(white, 1.5)[:, 6:-6]
        return noise / noise.std()

    pressure = truth.temperature.pressure_pa
    share = np.interp(LEVELS_HPA, [500, 1000], [0.25, 0.12])
    return Soundings(
        Profile(pressure, truth.temperature.values + 0.7 * smooth()),
        Profile(pressure, truth.specific_humidity.values * np.exp(share * smooth())),
        None,
        truth.surface_pressure,
        truth.skin_temperature + random.normal(0, np.where(sea, 0.4, 2.0)),
        truth.orography,
    )
