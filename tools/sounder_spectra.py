"""Compute clear-sky spectra of a global GFS file's columns with libRadtran.

    python tools/sounder_spectra.py PREFIX GFS_FILE tests/sounder/spectra.npz --profiles 1400

PREFIX is where libRadtran 2.0.6 is installed. The spectra are REPTRAN's coarse ones, in bands of
15 cm-1, over the two bands of MTG-IRS. The two-stream solver is ten times as quick as DISORT, but
has one slant path only, near 60 degrees. The file holds each column's place, not its profile.
"""

import argparse
import tempfile
from pathlib import Path

import eccodes
import numpy as np
from check_gases import LEVELS_HPA, Profile, atmosphere, run_uvspec
from fit_gases import DATA, HECTO, NM_PER_CM, standard_column

from nwcd.geo import thermo

SEED = 17
BANDS_PER_CM = ((680, 1210), (1600, 2250))
FARTHEST_DEG = 60  # from the equator
EMISSIVITY = (0.97, 0.99)
LEAST_HUMIDITY = 2e-6
STEPS_PER_K = 50


def read_gfs(path: Path) -> dict[str, np.ndarray]:
    fields = {}
    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            key = tuple(
                eccodes.codes_get(message, k) for k in ("shortName", "typeOfLevel", "level")
            )
            if key[0] in ("t", "r", "sp"):
                fields[key] = eccodes.codes_get_values(message)
                lat = eccodes.codes_get_array(message, "latitudes")
                lon = eccodes.codes_get_array(message, "longitudes")
            eccodes.codes_release(message)
    temperature = np.stack([fields["t", "isobaricInhPa", level] for level in LEVELS_HPA], -1)
    relative = np.stack([fields["r", "isobaricInhPa", level] for level in LEVELS_HPA], -1)
    vapour = relative / 100 * thermo.mixed_saturation_pressure_pa(temperature)
    humidity = thermo.specific_humidity(vapour, HECTO * np.array(LEVELS_HPA))
    return {
        "lat": lat,
        "lon": lon,
        "temperature": temperature,
        "specific_humidity": np.maximum(humidity, LEAST_HUMIDITY),
        "surface_pressure": fields["sp", "surface", 0],
        "skin_temperature": fields["t", "surface", 0],
    }


def spectrum(prefix: Path, air: Path, profile: Profile) -> np.ndarray:
    """Return rows of wavenumber and brightness temperature."""
    options = f"""
        data_files_path {prefix / DATA}
        atmosphere_file {air}
        source thermal
        mol_abs_param reptran coarse
        wavelength {NM_PER_CM / BANDS_PER_CM[-1][1]:.0f} {NM_PER_CM / BANDS_PER_CM[0][0]:.0f}
        rte_solver twostr
        albedo {1 - profile["emissivity"]:.4f}
        sur_temperature {profile["skin_temperature"]}
        zout toa
        output_quantity brightness
        output_user lambda eup
        quiet
    """
    output = run_uvspec(prefix, air.parent, options)
    length_nm, temperature_k = np.array(output.split(), float).reshape(-1, 2)[::-1].T
    wavenumber = NM_PER_CM / length_nm
    kept = np.any([(low <= wavenumber) & (wavenumber <= high) for low, high in BANDS_PER_CM], 0)
    return np.stack([wavenumber[kept], temperature_k[kept]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("gfs", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--profiles", type=int, default=1400)
    given = parser.parse_args()
    prefix = given.prefix.resolve()
    standard = standard_column(prefix / DATA)
    gfs = read_gfs(given.gfs)
    random = np.random.default_rng(SEED)
    places = random.permutation(np.flatnonzero(abs(gfs["lat"]) <= FARTHEST_DEG))[: given.profiles]
    spectra = []
    with tempfile.TemporaryDirectory() as folder:
        air = Path(folder) / "atmosphere.dat"
        for place in places:
            profile = {name: values[place] for name, values in gfs.items()}
            profile["pressure"] = HECTO * np.array(LEVELS_HPA)
            profile["emissivity"] = random.uniform(*EMISSIVITY)
            np.savetxt(air, atmosphere(profile, standard), "%.6e")
            wavenumber, temperature_k = spectrum(prefix, air, profile)
            spectra.append(temperature_k)
    solved = np.isfinite(spectra).all(1)  # the solver fails in an ozone band of 1% of the columns
    places = places[solved]
    np.savez_compressed(
        given.output,
        lat_deg=gfs["lat"][places].astype("f4"),
        lon_deg=gfs["lon"][places].astype("f4"),
        wavenumber_per_cm=wavenumber,
        steps_per_k=STEPS_PER_K,
        temperature_steps=np.rint(STEPS_PER_K * np.array(spectra)[solved].T).astype("i2"),
    )


if __name__ == "__main__":
    main()
