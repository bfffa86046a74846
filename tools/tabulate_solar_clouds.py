"""Tabulate a cloud layer's solar reflectance, and the gases above it, with libRadtran.

    python -m tools.tabulate_solar_clouds LIBRADTRAN_PREFIX

Droplets follow Mie's theory, in a gamma distribution of effective variance 0.1. Crystals are the
rough aggregates of Key et al. (2002). The layer has no air around it and a black surface below.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from nwcd.radiative._kernels.sunlight import scattering_cosine, single_scattering
from tools.tabulate_thermal_clouds import run_uvspec, uvspec

TABLE = Path(__file__).parents[1] / "nwcd/radiative/tables/cloud_solar.npz"
VERSION = 1
WAVELENGTHS_NM = (640, 840, 1625, 2250)
RADII_UM = {"wc": (3.5, 6.0, 10.0, 16.0, 25.0), "ic": (8.0, 14.0, 24.0, 40.0, 65.0)}
THICKNESSES = np.array([0.3, 0.8, 1.6, 3, 5, 8, 12.5, 20, 35, 65, 150])
ZENITHS_DEG = np.array([0.0, 18, 33, 46, 57, 66, 73, 78, 82])
AZIMUTHS_DEG = np.linspace(0, 180, 13)  # 0 with the sun behind the satellite
SCATTERING_DEG = np.linspace(0, 180, 361)
REFLECTANCE_STEP = 0.002
PROBE_G_M3 = 0.005
GAS_HEIGHTS_KM = (0, 2, 5, 9, 16)
GAS_AIR_MASS = 3.5  # the sun's and the view's together, in middle latitudes
GAS_CHANNELS = {
    "MSG": ("msg3_seviri_ch", {"vis06": "006", "vis08": "008", "nir16": "016"}),
    "MTG": (
        "mtg-i1_fci_",
        {"vis06": "vis0.6", "vis08": "vis0.8", "nir16": "nir1.6", "nir22": "nir2.2"},
    ),
    "GOES": ("goes-r_abi_ch", {"vis06": "02", "vis08": "03", "nir16": "05", "nir22": "06"}),
    "HIMAWARI": ("himawari8_b", {"vis06": "03", "vis08": "04", "nir16": "05", "nir22": "06"}),
}


def droplets(prefix: Path, folder: Path, radius_um: float, wavelengths_nm: tuple[int, ...]) -> Path:
    """Compute the droplets' optical properties, and return their file."""
    np.savetxt(folder / "mie.dat", [(nm, nm) for nm in wavelengths_nm])
    # uvspec needs a second radius in the file.
    options = f"""mie_program MIEV0
        data_files_path {prefix}/share/libRadtran/data
        refrac water
        r_eff {radius_um} {radius_um + 1} 1
        distribution gamma 7
        n_r_max 3
        dx_max {radius_um / 25}
        wavelength mie.dat
        nmom {int(60 * radius_um) + 100}
        nmom_netcdf 65
        nthetamax 1000
        output_user netcdf
    """
    lines = "\n".join(line.strip() for line in options.splitlines())
    subprocess.run([prefix / "bin/mie"], input=lines, text=True, cwd=folder, check=True)
    (made,) = folder.glob("w*mie.cdf")
    return made.rename(folder / f"droplets-{radius_um}.cdf")


def phase_function(path: Path) -> np.ndarray:
    """The phase function times the single-scattering albedo, on (wavelength, angle)."""
    functions = []
    with netCDF4.Dataset(path) as data:
        for w, albedo in enumerate(data["ssa"][:, 0]):
            count = data["ntheta"][w, 0, 0]
            angles = data["theta"][w, 0, 0, :count]
            order = np.argsort(angles)
            values = data["phase"][w, 0, 0, :count]
            functions.append(albedo * np.interp(SCATTERING_DEG, angles[order], values[order]))
    return np.array(functions)


def cloud(folder: Path, mie: Path | None, radius_um: float, content_g_m3: float) -> str:
    """Write a cloud one kilometre deep, of ice unless `mie` is given, and return its options."""
    (folder / "cloud.dat").write_text(f"2 0 0\n1 {content_g_m3} {radius_um}\n")
    if mie:
        return f"wc_file 1D cloud.dat\nwc_properties {mie.name} interpolate\n"
    return "ic_file 1D cloud.dat\nic_properties key\nic_habit rough-aggregate\n"


def sunlight(folder: Path, wavelengths_nm: tuple[int, ...]) -> str:
    """The options for a sun of unit irradiance at each wavelength."""
    (folder / "sun.dat").write_text("".join(f"{nm} 1\n" for nm in wavelengths_nm))
    np.savetxt(folder / "wavelengths.dat", wavelengths_nm)
    return "source solar sun.dat\nwavelength_grid_file wavelengths.dat\nzout 0 2\n"


def thickness_per_content(prefix: Path, folder: Path, mie: Path | None, radius_um: float) -> float:
    """The optical thickness at the first wavelength of a cloud of 1 g m-3."""
    if mie:
        with netCDF4.Dataset(mie) as data:
            return float(data["ext"][0, 0])
    options = cloud(folder, mie, radius_um, PROBE_G_M3) + sunlight(folder, WAVELENGTHS_NM)
    (below,), (above,), *_ = uvspec(prefix, folder, options + "sza 0\noutput_user edir\n")
    return float(np.log(above / below)) / PROBE_G_M3


def layer(
    prefix: Path, folder: Path, options: str, sun_deg: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Reflectance on (wavelength, view, azimuth); albedo and transmittance on wavelength."""
    cosines = np.cos(np.radians(ZENITHS_DEG[::-1]))
    options += f"""sza {sun_deg}
        albedo 0
        number_of_streams 16
        umu {" ".join(f"{cosine:.6f}" for cosine in cosines)}
        phi0 180
        phi {" ".join(map(str, AZIMUTHS_DEG))}
        output_user eglo eup uu
    """
    rows = np.reshape(uvspec(prefix, folder, options), (len(WAVELENGTHS_NM), 2, -1))
    rows /= np.cos(np.radians(sun_deg))
    base = rows[:, 0]
    top = rows[:, 1]
    radiance = top[:, 2:].reshape(-1, ZENITHS_DEG.size, AZIMUTHS_DEG.size)[:, ::-1]
    return np.pi * radiance, top[:, 1], base[:, 0]


def scattered_once(function: np.ndarray, thickness: float, sun_deg: float) -> np.ndarray:
    """The part of the reflectance that has the rainbow and the glory, on (band, view, azimuth)."""
    sun = np.cos(np.radians(sun_deg))
    view = np.cos(np.radians(ZENITHS_DEG))[:, None]
    cosine = scattering_cosine.py_func(sun, view, np.cos(np.radians(AZIMUTHS_DEG)))
    angle = np.degrees(np.arccos(cosine.clip(-1, 1)))
    share = single_scattering.py_func(thickness, sun, view)
    return np.array([share * np.interp(angle, SCATTERING_DEG, own) for own in function])


def clouds(prefix: Path, folder: Path) -> dict[str, np.ndarray]:
    """The clouds' part of the table."""
    radii = np.array(list(RADII_UM.values()))
    bands = len(WAVELENGTHS_NM)
    shape = (bands, *radii.shape, THICKNESSES.size, ZENITHS_DEG.size)
    multiple = np.empty((*shape, ZENITHS_DEG.size, AZIMUTHS_DEG.size))
    albedo = np.empty(shape, np.float16)
    transmittance = np.empty(shape, np.float16)
    functions = np.zeros((bands, *radii.shape, SCATTERING_DEG.size), np.float32)
    for p, phase in enumerate(RADII_UM):
        for r, radius in enumerate(RADII_UM[phase]):
            print(phase, radius, flush=True)
            mie = droplets(prefix, folder, radius, WAVELENGTHS_NM) if phase == "wc" else None
            if mie:  # the crystals' function is smooth, and stays in the table
                functions[:, p, r] = phase_function(mie)
            unit = thickness_per_content(prefix, folder, mie, radius)
            for t, thickness in enumerate(THICKNESSES):
                options = cloud(folder, mie, radius, thickness / unit)
                options += sunlight(folder, WAVELENGTHS_NM)
                for s, sun in enumerate(ZENITHS_DEG):
                    whole, reflected, passed = layer(prefix, folder, options, sun)
                    once = scattered_once(functions[:, p, r], thickness, sun)
                    multiple[:, p, r, t, s] = whole - once
                    albedo[:, p, r, t, s] = reflected
                    transmittance[:, p, r, t, s] = passed
    counts = np.rint(multiple / REFLECTANCE_STEP).astype(np.int16)
    return {
        "radius_um": radii,
        # Differences along the azimuth compress better.
        "multiple_steps": np.diff(counts, prepend=np.int16(0)),
        "albedo": albedo,
        "transmittance": transmittance,
        "phase_function": functions,
    }


def gases(prefix: Path, folder: Path) -> dict[str, np.ndarray]:
    """Each channel's optical depth of absorption above some levels of the standard atmosphere."""
    data = prefix / "share/libRadtran/data"
    found = {}
    for series, (stem, channels) in GAS_CHANNELS.items():
        for role, ending in channels.items():
            options = f"""data_files_path {data}
                atmosphere_file {data}/atmmod/afglus.dat
                mol_abs_param reptran_channel {stem}{ending}
                no_scattering mol
                sza {np.degrees(np.arccos(1 / GAS_AIR_MASS))}
                zout {" ".join(map(str, GAS_HEIGHTS_KM))} toa
                output_user p edir
                quiet
            """
            hpa, beam = np.array(run_uvspec(prefix, folder, options))[::-1].T
            found["gas_pressure_pa"] = 100 * hpa[1:]
            found[f"gas_{series}_{role}"] = np.log(beam[0] / beam[1:]) / GAS_AIR_MASS
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="where libRadtran is installed")
    prefix = parser.parse_args().prefix.resolve()
    with tempfile.TemporaryDirectory() as name:
        table = gases(prefix, Path(name)) | clouds(prefix, Path(name))
    np.savez_compressed(
        TABLE,
        version=VERSION,
        wavelength_nm=WAVELENGTHS_NM,
        thickness=THICKNESSES,
        zenith_deg=ZENITHS_DEG,
        reflectance_step=REFLECTANCE_STEP,
        **table,
    )


if __name__ == "__main__":
    main()
