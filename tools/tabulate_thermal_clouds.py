"""Tabulate a cloud layer's thermal transmittance and reflectance with libRadtran.

    python -m tools.tabulate_thermal_clouds LIBRADTRAN_PREFIX

Droplets are those of Hu and Stamnes (1993), and crystals those of Fu (1996) and Fu et al. (1998).
The layer is too cold to emit and lies over a warm black surface, with no gas. What leaves its top
is then its transmittance of isotropic radiance, and what leaves its base its reflectance.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

TABLE = Path(__file__).parents[1] / "nwcd/radiative/tables/cloud_thermal.npz"
VERSION = 1
WAVELENGTHS_UM = np.concatenate([np.arange(3.5, 4.35, 0.2), np.arange(5.6, 14.3, 0.2)])
RADII_UM = {"wc": (5.0, 8.0, 12.0, 20.0), "ic": (13.0, 20.0, 32.0, 55.0)}
PROPERTIES = {"wc": "wc_properties hu", "ic": "ic_properties fu\nic_fu deltascaling off"}
THICKNESSES = 2.0 ** np.array([-4, -3, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6])
VIEW_COSINES = np.linspace(0.1, 1.0, 10)
PROBE_G_M3 = 0.005
# Height (km), pressure (hPa), temperature (K) and the density of air (cm-3).
COLD_AIR = "2 800 40 1.4486e20\n1 900 40 1.6297e20\n0 1000 40 1.8107e20\n"


def uvspec(prefix: Path, folder: Path, options: str) -> list[list[float]]:
    """Run libRadtran in `folder`, with no gas, and return the rows that it prints."""
    (folder / "air.dat").write_text(COLD_AIR.replace("\n", " 0 0 0 0 0\n"))
    common = f"""data_files_path {prefix}/share/libRadtran/data
        atmosphere_file air.dat
        mol_abs_param crs
        no_absorption mol
        no_scattering mol
        rte_solver disort
        quiet
    """
    return run_uvspec(prefix, folder, common + options)


def run_uvspec(prefix: Path, folder: Path, options: str) -> list[list[float]]:
    """Run libRadtran in `folder`, and return the rows that it prints."""
    lines = [line.strip() for line in options.splitlines()]
    done = subprocess.run(
        [prefix / "bin/uvspec"],
        input="\n".join(lines) + "\n",
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"uvspec ended with {done.returncode}: {done.stderr}")
    return [[float(word) for word in line.split()] for line in done.stdout.splitlines()]


def cloud(folder: Path, phase: str, radius_um: float, content_g_m3: float) -> str:
    """Write a cloud one kilometre deep, and return the options that name it."""
    (folder / "cloud.dat").write_text(f"2 0 0\n1 {content_g_m3} {radius_um}\n")
    return f"{phase}_file 1D cloud.dat\n{PROPERTIES[phase]}\n"


def thickness_per_content(prefix: Path, folder: Path, phase: str, radius_um: float) -> float:
    """The optical thickness at 0.55 um of a cloud of 1 g m-3, from the direct beam."""
    options = cloud(folder, phase, radius_um, PROBE_G_M3)
    (folder / "sun.dat").write_text("550 1\n551 1\n")
    options += "source solar sun.dat\nwavelength 550 550\nsza 0\nzout 0 2\noutput_user edir\n"
    (below,), (above,) = uvspec(prefix, folder, options)
    return float(np.log(above / below)) / PROBE_G_M3


def layer(prefix: Path, folder: Path, options: str) -> tuple[np.ndarray, np.ndarray]:
    """A cloud's transmittance and reflectance, on (wavelength, view)."""
    np.savetxt(folder / "wavelengths.dat", WAVELENGTHS_UM * 1000)
    cosines = np.concatenate([-VIEW_COSINES[::-1], VIEW_COSINES])
    options += f"""source thermal
        wavelength_grid_file wavelengths.dat
        sur_temperature 300
        albedo 0
        number_of_streams 12
        zout 0 2
        umu {" ".join(f"{cosine:.4f}" for cosine in cosines)}
        phi 0
        output_user uu
    """
    views = VIEW_COSINES.size
    radiance = np.reshape(uvspec(prefix, folder, options), (WAVELENGTHS_UM.size, 2, 2 * views))
    base = radiance[:, 0]
    top = radiance[:, 1]
    surface = base[:, -1:]
    return top[:, views:] / surface, base[:, :views][:, ::-1] / surface


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="where libRadtran is installed")
    prefix = parser.parse_args().prefix.resolve()
    radii = np.array(list(RADII_UM.values()))
    shape = (WAVELENGTHS_UM.size, *radii.shape, THICKNESSES.size, VIEW_COSINES.size)
    transmittance = np.empty(shape, np.float16)
    reflectance = np.empty(shape, np.float16)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for p, phase in enumerate(RADII_UM):
            for r, radius in enumerate(RADII_UM[phase]):
                unit = thickness_per_content(prefix, folder, phase, radius)
                for t, thickness in enumerate(THICKNESSES):
                    options = cloud(folder, phase, radius, thickness / unit)
                    passed, reflected = layer(prefix, folder, options)
                    transmittance[:, p, r, t] = passed.clip(0, 1)
                    reflectance[:, p, r, t] = reflected.clip(0, 1)
    np.savez_compressed(
        TABLE,
        version=VERSION,
        wavelength_um=WAVELENGTHS_UM,
        radius_um=radii,
        thickness=THICKNESSES,
        view_cosine=VIEW_COSINES,
        transmittance=transmittance,
        reflectance=reflectance,
    )


if __name__ == "__main__":
    main()
