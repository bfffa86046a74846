"""Compare `nwcd.radiative.clear_sky` with libRadtran's DISORT, which takes over a second a profile.

    python tools/check_gases.py PREFIX TRUTH.json --gfs FILE --profiles 32
    python tools/check_gases.py PREFIX tests/radiative/libradtran.json --profiles 6

With a global GFS file the profiles are drawn from it, a quarter of them on high ground. Without,
they are libRadtran's climates, perturbed. Each is run for one satellite of every series, in turn.
If TRUTH.json is there, it is only scored. No profile has any part in the fit.
"""

import argparse
import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import eccodes
import numpy as np
from fit_gases import DATA, HECTO, OXYGEN, SOURCES, band_names, standard_column, thermal_channels

from nwcd.geo import thermo
from nwcd.model.instruments import SATELLITES
from nwcd.radiative import clear_sky
from nwcd.radiative.gases import CO2_PPM

SEED = 13
ZENITHS_DEG = (75.0, 50.0, 0.0)  # libRadtran wants their cosines rising
EMISSIVITIES = (0.98, 1.0, 0.9, 0.95, 0.75)
HIGH_GROUND_PA = 80_000
LEVELS_HPA = (10, 30, 50, 70, *range(100, 900, 50), 900, 925, 950, 975, 1000)
CLIMATES = (("t", 1008), ("sw", 1025), ("ms", 840), ("mw", 990), ("us", 560), ("ss", 965))  # hPa
NOISE_K = 2.0
SKIN_NOISE_K = 5.0
LOG_HUMIDITY_NOISE = 0.4
BOLTZMANN = 1.380649e-23
CM3_PER_M3 = 1e6

Profile = dict[str, Any]  # the arguments of clear_sky


def gfs_profiles(path: Path, count: int, random: np.random.Generator) -> Iterator[Profile]:
    fields = {}
    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            key = tuple(
                eccodes.codes_get(message, k) for k in ("shortName", "typeOfLevel", "level")
            )
            if key[0] in ("t", "r", "sp"):
                fields[key] = eccodes.codes_get_values(message)
            eccodes.codes_release(message)
    pressure = HECTO * np.array(LEVELS_HPA)
    temperature = np.stack([fields["t", "isobaricInhPa", level] for level in LEVELS_HPA], -1)
    relative = np.stack([fields["r", "isobaricInhPa", level] for level in LEVELS_HPA], -1)
    vapour = relative / 100 * thermo.mixed_saturation_pressure_pa(temperature)
    humidity = np.maximum(thermo.specific_humidity(vapour, pressure), 2e-6)
    ground = fields["sp", "surface", 0]
    area = np.sin(np.linspace(0, np.pi, len(ground))).clip(0)
    for number in range(count):
        chance = area * (ground < HIGH_GROUND_PA) if number % 4 == 3 else area
        place = random.choice(len(ground), p=chance / chance.sum())
        yield {
            "pressure": pressure.tolist(),
            "temperature": temperature[place].tolist(),
            "specific_humidity": humidity[place].tolist(),
            "surface_pressure": ground[place],
            "skin_temperature": fields["t", "surface", 0][place],
        }


def made_up_profiles(data: Path, count: int, random: np.random.Generator) -> Iterator[Profile]:
    pressure = HECTO * np.array(LEVELS_HPA)
    for number in range(count):
        climate, ground_hpa = CLIMATES[number % len(CLIMATES)]
        _, own_hpa, own_k, air, _, _, vapour, *_ = np.loadtxt(data / f"atmmod/afgl{climate}.dat").T
        temperature = np.interp(np.log(LEVELS_HPA), np.log(own_hpa), own_k)
        temperature += random.normal(0, NOISE_K, len(pressure))
        logarithm = np.interp(np.log(LEVELS_HPA), np.log(own_hpa), np.log(vapour / air))
        share = np.exp(logarithm + random.normal(0, LOG_HUMIDITY_NOISE, len(pressure)))
        vapour_pa = np.minimum(share * pressure, thermo.saturation_pressure_pa(temperature))
        skin_k = np.interp(ground_hpa, LEVELS_HPA, temperature) + random.normal(0, SKIN_NOISE_K)
        yield {
            "pressure": pressure.tolist(),
            "temperature": temperature.round(1).tolist(),
            "specific_humidity": thermo.specific_humidity(vapour_pa, pressure).round(7).tolist(),
            "surface_pressure": HECTO * ground_hpa,
            "skin_temperature": round(skin_k, 1),
        }


def atmosphere(profile: Profile, standard: dict[str, np.ndarray]) -> np.ndarray:
    """Return the rows of an atmosphere file: the profile's levels, under the standard's."""
    own_pa = np.array(profile["pressure"])
    ground_pa = profile["surface_pressure"]
    higher = standard["pressure"] < 0.9 * own_pa[0]
    pressure = np.array(
        [*standard["pressure"][higher], *own_pa[own_pa < ground_pa - 100], ground_pa]
    )
    known = np.log([*standard["pressure"][higher], *own_pa])
    own_vapour = thermo.vapour_pressure_pa(profile["specific_humidity"], own_pa) / own_pa
    temperature = np.interp(
        np.log(pressure), known, [*standard["temperature"][higher], *profile["temperature"]]
    )
    vapour = np.interp(np.log(pressure), known, [*standard["H2O"][higher], *own_vapour])
    ozone = np.interp(np.log(pressure), np.log(standard["pressure"]), standard["O3"])
    virtual_k = temperature / (1 - (1 - thermo.EPSILON) * vapour)
    scale_km = thermo.R_DRY / thermo.GRAVITY * (virtual_k[1:] + virtual_k[:-1]) / 2 / 1000
    height_km = np.append(np.cumsum((scale_km * np.diff(np.log(pressure)))[::-1])[::-1], 0)
    air = pressure / (BOLTZMANN * temperature) / CM3_PER_M3
    gases = [air * share for share in (1, ozone, OXYGEN, vapour, CO2_PPM * 1e-6, 0)]
    rows = np.stack([height_km, pressure / HECTO, temperature, *gases], -1)
    return rows[height_km < 100]


def disort_k(prefix: Path, air: Path, band: str, profile: Profile) -> list[float]:
    """Return libRadtran's brightness temperature at each zenith angle."""
    cosines = " ".join(f"{cosine:.6f}" for cosine in np.cos(np.radians(ZENITHS_DEG)))
    options = f"""
        data_files_path {prefix / DATA}
        atmosphere_file {air}
        source thermal
        mol_abs_param reptran_channel {band}
        rte_solver disort
        albedo {1 - profile["emissivity"]:.4f}
        sur_temperature {profile["skin_temperature"]}
        zout toa
        umu {cosines}
        phi 0
        output_quantity brightness
        output_user uu
        quiet
    """
    output = run_uvspec(prefix, air.parent, options)
    return [round(float(word), 2) for word in output.split()]


def run_uvspec(prefix: Path, folder: Path, options: str) -> str:
    """Run libRadtran in a folder, and return what it prints."""
    done = subprocess.run(
        [prefix / "bin/uvspec"],
        cwd=folder,
        input=options,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout


def solve(prefix: Path, profiles: Iterator[Profile]) -> Iterator[dict[str, Any]]:
    standard = standard_column(prefix / DATA)
    by_series = defaultdict(list)
    for satellite in SOURCES:
        by_series[SATELLITES[satellite].series].append(satellite)
    for number, profile in enumerate(profiles):
        profile["emissivity"] = EMISSIVITIES[number % len(EMISSIVITIES)]
        truth: dict[str, dict[str, list[float]]] = defaultdict(dict)
        with tempfile.TemporaryDirectory() as folder:
            air = Path(folder) / "atmosphere.dat"
            np.savetxt(air, atmosphere(profile, standard), "%.6e")
            for satellites in by_series.values():
                satellite = satellites[number % len(satellites)]
                bands = band_names(prefix / DATA, satellite)
                for channel, band in zip(thermal_channels(satellite), bands, strict=True):
                    truth[satellite][channel.name] = disort_k(prefix, air, band, profile)
        yield {"arguments": profile | {"zenith": ZENITHS_DEG}, "truth": truth}


def score(cases: list[dict[str, Any]]) -> None:
    errors = defaultdict(list)
    for case in cases:
        for satellite, channels in case["truth"].items():
            for channel, truth_k in channels.items():
                error = clear_sky(satellite, channel, **case["arguments"]) - truth_k
                errors[SATELLITES[satellite].instrument, channel].extend(error)
    print("instrument channel   bias   RMS  worst (K)")
    for (instrument, channel), found in errors.items():
        rms = np.sqrt(np.mean(np.square(found)))
        worst = np.max(np.abs(found))
        print(f"{instrument:10} {channel:7} {np.mean(found):6.2f} {rms:5.2f} {worst:6.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("truth", type=Path)
    parser.add_argument("--gfs", type=Path)
    parser.add_argument("--profiles", type=int, default=len(CLIMATES))
    given = parser.parse_args()
    if not given.truth.exists():
        random = np.random.default_rng(SEED)
        if given.gfs:
            profiles = gfs_profiles(given.gfs, given.profiles, random)
        else:
            profiles = made_up_profiles(given.prefix / DATA, given.profiles, random)
        lines = [json.dumps(case) for case in solve(given.prefix.resolve(), profiles)]
        given.truth.write_text("[\n" + ",\n".join(lines) + "\n]\n")
    score(json.loads(given.truth.read_text()))


if __name__ == "__main__":
    main()
