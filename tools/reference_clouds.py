"""Compute the clouds against which the tests hold the optical tables, off all their nodes.

    python -m tools.reference_clouds LIBRADTRAN_PREFIX

Unlike the tables, these have each channel's own response; the sunlit ones also have a whole
atmosphere and a surface, and twice the streams.
"""

from __future__ import annotations

import argparse
import csv
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from tools import tabulate_solar_clouds as solar
from tools import tabulate_thermal_clouds as thermal

TESTS = Path(__file__).parents[1] / "tests"
SEED = 1990
SUNLIT_CLOUDS = 36
SERIES = {"MSG3": "MSG", "GOES16": "GOES"}
DROPLET_RADII_UM = (7.5, 13.0)
MIE_NM = (540, 640, 760, 920, *range(1480, 1841, 40), 2180, 2250, 2320)
ALBEDOS = {
    "sea": {"vis06": 0.04, "vis08": 0.03, "nir16": 0.03, "nir22": 0.03},
    "land": {"vis06": 0.18, "vis08": 0.30, "nir16": 0.28, "nir22": 0.18},
    "snow": {"vis06": 0.80, "vis08": 0.78, "nir16": 0.08, "nir22": 0.05},
}
# The top's height in km and its pressure in Pa, in the atmosphere of a middle latitude's winter.
TOPS = {"water": (2, 78_970), "ice": (9, 29_920)}
THERMAL_CHANNELS = {
    "MSG3": {f"IR{n}": f"msg3_seviri_ch{n}" for n in ("039", "087", "108", "120", "134")},
    "GOES16": {"IR039": "goes-r_abi_ch07", "WV062": "goes-r_abi_ch08", "IR112": "goes-r_abi_ch14"},
    "MTI1": {"IR038": "mtg-i1_fci_ir3.8", "IR105": "mtg-i1_fci_ir10.5"},
    "HIMA08": {"IR086": "himawari8_b11", "IR124": "himawari8_b15"},
}
Row = dict[str, str | float]


def sunlit(prefix: Path, folder: Path) -> list[Row]:
    """Random clouds, with each channel's value in % as a scene has it, cloudy and clear."""
    random = np.random.default_rng(SEED)
    data = prefix / "share/libRadtran/data"
    droplets = {r: solar.droplets(prefix, folder, r, MIE_NM) for r in DROPLET_RADII_UM}
    rows = []
    for n in range(SUNLIT_CLOUDS):
        satellite = str(random.choice(list(SERIES)))
        phase = list(TOPS)[n % len(TOPS)]
        surface = list(ALBEDOS)[n % len(ALBEDOS)]
        top_km, top_pa = TOPS[phase]
        thickness = round(np.exp(random.uniform(np.log(1.5), np.log(40))), 1)
        sun = round(random.uniform(70, 80) if n % 5 < 2 else random.uniform(10, 70), 1)
        view = round(random.uniform(15, 66), 1)
        azimuth = round(random.uniform(0, 140), 1)
        if phase == "water":
            radius = float(random.choice(DROPLET_RADII_UM))
            mie = droplets[radius]
            with netCDF4.Dataset(mie) as properties:
                unit = float(properties["ext"][MIE_NM.index(640), 0])
        else:
            radius = round(random.uniform(15, 50), 1)
            mie = None
            unit = solar.thickness_per_content(prefix, folder, mie, radius)
        cloud = solar.cloud(folder, mie, radius, thickness / unit)
        (folder / "cloud.dat").write_text(
            f"{top_km} 0 0\n{top_km - 1} {thickness / unit} {radius}\n"
        )
        row: Row = {
            "satellite": satellite,
            "phase": phase,
            "surface": surface,
            "top_pa": top_pa,
            "thickness": thickness,
            "radius_um": radius,
            "sun_deg": sun,
            "view_deg": view,
            "azimuth_deg": azimuth,
        }
        stem, channels = solar.GAS_CHANNELS[SERIES[satellite]]
        for role, albedo in ALBEDOS[surface].items():
            for column, sky in ((role, cloud), (f"clear_{role}", "")):
                row[column] = "nan"
                if role not in channels:
                    continue
                options = f"""data_files_path {data}
                    atmosphere_file {data}/atmmod/afglmw.dat
                    mol_abs_param reptran_channel {stem}{channels[role]}
                    rte_solver disort
                    number_of_streams {32 if sky else 8}
                    albedo {albedo}
                    sza {sun}
                    umu {np.cos(np.radians(view))}
                    phi0 180
                    phi {azimuth}
                    zout toa
                    output_user edir uu
                    quiet
                """
                ((beam, radiance),) = thermal.run_uvspec(prefix, folder, options + sky)
                row[column] = round(100 * np.pi * radiance / beam * np.cos(np.radians(sun)), 3)
        rows.append(row)
    return rows


def emitting(prefix: Path, folder: Path) -> list[Row]:
    """Random clouds' transmittance and reflectance in the thermal channels."""
    random = np.random.default_rng(SEED)
    rows: list[Row] = []
    for satellite, channels in THERMAL_CHANNELS.items():
        for channel, response in channels.items():
            for phase, radii in thermal.RADII_UM.items():
                radius = round(random.uniform(radii[0], radii[-1]), 1)
                thickness = round(np.exp(random.uniform(np.log(0.3), np.log(10))), 2)
                view = round(random.uniform(0.35, 1), 2)
                unit = thermal.thickness_per_content(prefix, folder, phase, radius)
                options = thermal.cloud(folder, phase, radius, thickness / unit)
                options += f"""source thermal
                    mol_abs_param reptran_channel {response}
                    sur_temperature 280
                    albedo 0
                    zout 0 2
                    umu {-view} {view}
                    phi 0
                    output_user uu
                """
                (reflected, surface), (_, passed) = thermal.uvspec(prefix, folder, options)
                rows.append(
                    {
                        "satellite": satellite,
                        "channel": channel,
                        "phase": "water" if phase == "wc" else "ice",
                        "radius_um": radius,
                        "thickness": thickness,
                        "view_cosine": view,
                        "transmittance": round(passed / surface, 4),
                        "reflectance": round(reflected / surface, 4),
                    }
                )
    return rows


def write(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="where libRadtran is installed")
    prefix = parser.parse_args().prefix.resolve()
    with tempfile.TemporaryDirectory() as name:
        write(TESTS / "clouds/sunlit_clouds.csv", sunlit(prefix, Path(name)))
        write(TESTS / "radiative/emitting_clouds.csv", emitting(prefix, Path(name)))


if __name__ == "__main__":
    main()
