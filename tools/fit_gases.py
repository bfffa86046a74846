"""Fit the forward model's absorption to libRadtran, and write nwcd/radiative/tables/gases.npz.

    python tools/fit_gases.py PREFIX

PREFIX is where libRadtran 2.0.6 is installed. Its REPTRAN (Gasteiger et al. 2014) stands a few
weighted wavelengths in for each channel, and tabulates each gas's cross section there. At each of
its pressures, the logarithm of the absorption is fitted by a parabola in 1 / T.
tools/check_gases.py compares the result with libRadtran's own solution on real profiles.
"""

import argparse
from pathlib import Path

import netCDF4
import numpy as np
from scipy.optimize import least_squares

from nwcd.geo import thermo
from nwcd.geo.radiance import C1, C2
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES
from nwcd.radiative import table_format as form

TABLE = Path(__file__).parents[1] / "nwcd/radiative/tables/gases.npz"
DATA = "share/libRadtran/data"
# For each satellite: REPTRAN's file, and how its channels' names start.
SOURCES = {
    "MSG1": ("msg", "msg1_"),
    "MSG2": ("msg", "msg2_"),
    "MSG3": ("msg", "msg3_"),
    "MSG4": ("msg", "msg4_"),
    "MTI1": ("mtg-i", "mtg-i1_"),
    "GOES16": ("goes-r", "goes-r_"),
    "GOES17": ("goes-s", "goes-s_"),
    "GOES18": ("goes-t", "goes-t_"),
    "GOES19": ("goes-u", "goes-u_"),
    "HIMA08": ("himawari", "himawari8_"),
    "HIMA09": ("himawari", "himawari9_"),
}
CROSS_SECTION_M2 = 1e-20  # REPTRAN's unit
MOLECULES_PER_M2_PA = 6.02214e23 / 0.0289644 / thermo.GRAVITY
TOP_PA = 10.0
FITTED_K = (165.0, 330.0)
USUAL_SPREAD_K = 35.0  # the fit's weight falls off so far from the standard temperature
PLANCK_K = np.arange(180.0, 335.0, 5.0)
OXYGEN = 0.209
HECTO = 100.0
NM_PER_CM = 1e7


def thermal_channels(satellite_id: str) -> list[Channel]:
    return [channel for channel in SATELLITES[satellite_id].channels if not channel.solar]


def band_names(data: Path, satellite_id: str) -> dict[str, int]:
    """Return REPTRAN's names and numbers of a satellite's thermal channels, in nwcd's order."""
    family, start = SOURCES[satellite_id]
    with netCDF4.Dataset(data / f"correlated_k/reptran/reptran_thermal_{family}.cdf") as file:
        names = [str(name).strip() for name in netCDF4.chartostring(file["band_name"][:])]
    return {name: number for number, name in enumerate(names) if name.startswith(start)}


def standard_column(data: Path) -> dict[str, np.ndarray]:
    """Return the US standard atmosphere (Anderson et al. 1986), with gases as shares by volume."""
    columns = np.loadtxt(data / "atmmod/afglus.dat").T
    height_km, pressure_hpa, temperature, air, ozone, _, vapour, _, _ = columns
    found = {
        "height_km": height_km,
        "pressure": HECTO * pressure_hpa,
        "temperature": temperature,
        "O3": ozone / air,
        "H2O": vapour / air,
        "O2": np.full(air.shape, OXYGEN),
    }
    for gas in ("CH4", "N2O", "CO", "N2"):
        levels_km, share = np.loadtxt(data / f"atmmod/afglus_{gas.lower()}_vmr.dat").T
        order = np.argsort(levels_km)
        found[gas] = np.interp(height_km, levels_km[order], share[order])
    return found


class Lookup:
    """REPTRAN's cross sections for one family of satellites."""

    def __init__(self, data: Path, family: str) -> None:
        stem = data / f"correlated_k/reptran/reptran_thermal_{family}"
        with netCDF4.Dataset(f"{stem}.cdf") as file:
            file.set_auto_mask(False)
            self.wavenumber = NM_PER_CM / file["wvl"][:]
            self.counts = file["nwvl_in_band"][:]
            self.members = file["iwvl"][:].T - 1
            self.weights = file["iwvl_weight"][:].T
        self.gases = {}
        for path in sorted(stem.parent.glob(f"{stem.name}.lookup.*.cdf")):
            with netCDF4.Dataset(path) as file:
                file.set_auto_mask(False)
                kept = np.flatnonzero(file["pressure"][:] > TOP_PA)[::-1]
                self.pressure_pa = file["pressure"][:][kept]
                self.departure_k = file["t_pert"][:]
                self.temperature_k = file["t_ref"][:][kept, None] + self.departure_k
                given = file["xsec"][:][..., kept].transpose(1, 2, 3, 0)
                depth = np.zeros((len(given), len(self.wavenumber), *given.shape[2:]))
                depth[:, file["wvl_index"][:] - 1] = given * CROSS_SECTION_M2 * MOLECULES_PER_M2_PA
                gas = path.suffixes[-2].lstrip(".")
                self.gases[gas] = depth  # (vapour's share, wavelength, pressure, temperature)
                if gas == "H2O":
                    self.moist = int(np.argmin(abs(file["vmrs"][:] - form.MOIST_SHARE)))

    def absorbers(self, standard: dict[str, np.ndarray]) -> np.ndarray:
        """Return optical depths for each Pa as (absorber, wavelength, pressure, temperature)."""
        depth = np.zeros((len(form.Absorber), *self.gases["H2O"].shape[1:]))
        for gas in sorted(self.gases.keys() - {"H2O", "CO2", "O3"}):
            share = np.interp(np.log(self.pressure_pa), np.log(standard["pressure"]), standard[gas])
            depth[form.Absorber.MIXED] += self.gases[gas][0] * share[:, None]
        depth[form.Absorber.CARBON_DIOXIDE] = self.gases["CO2"][0]
        depth[form.Absorber.OZONE] = self.gases["O3"][0]
        depth[form.Absorber.VAPOUR_DRY] = self.gases["H2O"][0]
        depth[form.Absorber.VAPOUR_MOIST] = self.gases["H2O"][self.moist]
        return depth


def fit_absorption(lookup: Lookup, depth: np.ndarray) -> np.ndarray:
    """Return the packed parabolas as (power, absorber, wavelength, pressure)."""
    logarithm = np.log(np.maximum(depth, np.exp(form.LEAST_LOGARITHM)))
    fitted = np.zeros((form.POWERS, *depth.shape[:-1]))
    for level, temperature in enumerate(lookup.temperature_k):
        used = (temperature > FITTED_K[0]) & (temperature < FITTED_K[1])
        weight = 1 / (1 + (lookup.departure_k[used] / USUAL_SPREAD_K) ** 2)
        values = logarithm[:, :, level, used].reshape(-1, used.sum()).T
        coldness = form.coldness(temperature[used])
        found = np.polynomial.polynomial.polyfit(coldness, values, form.POWERS - 1, w=weight)
        fitted[..., level] = found.reshape(fitted.shape[:-1])
    packed = np.rint(fitted / np.reshape(form.STEPS, (-1, 1, 1, 1)))
    assert abs(packed).max() <= np.iinfo(np.int16).max
    return packed.astype(np.int16)


def fit_band(wavenumber: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return the wavenumber, offset and gain with which Planck's law gives a channel's radiance."""
    radiance = C1 * wavenumber**3 / np.expm1(C2 * wavenumber / PLANCK_K[:, None]) @ weight

    def misfit(constants: np.ndarray) -> np.ndarray:
        centre, offset, gain = constants
        return C2 * centre / np.log1p(C1 * centre**3 / radiance) - (offset + gain * PLANCK_K)

    return least_squares(misfit, [wavenumber @ weight, 0, 1], x_scale="jac").x


def fit_satellite(data: Path, satellite_id: str) -> dict[str, np.ndarray]:
    lookup = Lookup(data, SOURCES[satellite_id][0])
    numbers = band_names(data, satellite_id).values()
    members = []
    weights = []
    bands = []
    for channel, number in zip(thermal_channels(satellite_id), numbers, strict=True):
        count = lookup.counts[number]
        weight = lookup.weights[number, :count]
        members.append(lookup.members[number, :count])
        weights.append(weight / weight.sum())
        bands.append(fit_band(lookup.wavenumber[members[-1]], weights[-1]))
        print(satellite_id, channel.name, count, weight.sum().round(4), bands[-1].round(4))
    terms = np.concatenate(members)
    depth = lookup.absorbers(standard_column(data))[:, terms]
    return {
        "pressure_pa": lookup.pressure_pa,
        f"{satellite_id}.bands": np.array(bands),
        f"{satellite_id}.counts": np.array([len(member) for member in members]),
        f"{satellite_id}.wavenumber": lookup.wavenumber[terms],
        f"{satellite_id}.weight": np.concatenate(weights),
        f"{satellite_id}.absorption": fit_absorption(lookup, depth),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    data = parser.parse_args().prefix / DATA
    standard = standard_column(data)
    kept = standard["pressure"] > TOP_PA
    rows = [standard[name][kept] for name in ("pressure", "temperature", "H2O", "O3")]
    tables = {"version": np.array(form.VERSION), "standard": np.array(rows)}
    for satellite_id in SOURCES:
        tables |= fit_satellite(data, satellite_id)
    np.savez_compressed(TABLE, **tables)


if __name__ == "__main__":
    main()
