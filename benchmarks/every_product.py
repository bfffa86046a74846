"""A small simulated station that makes every product, for the soak and the test of fifty kills.

Its region is too small for a local sSHAI model: that job collects samples, and declines to train.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from benchmarks.daemon import Event, products
from nwcd.model.spectra import radiance_of
from nwcd.simulate.feed import Feed
from nwcd.simulate.grib import write_grib
from nwcd.simulate.irs import BANDS_PER_CM, Components, write_dwell, write_eigenvectors
from nwcd.simulate.weather import Layer, Weather
from nwcd.store.layout import Layout

LAT_DEG = 15.0
LON_DEG = -38.0  # in view of both GOES-East and MTG-IRS
_CHANNELS = ["IR112", "IR123", "WV062"]
_WEATHER = Weather(
    centre=(LAT_DEG, LON_DEG), layers=(Layer(60000, 12.0, 5.0, cover=0.5, optical_thickness=25),)
)
_EARLIER_STEPS = (6, 9, 12)  # of the run before, which is old enough for local sSHAI
_WINDOW = timedelta(minutes=30)
_DWELL_SHAPE = (6, 6)
_DWELL_HALF_WIDTH_DEG = 0.8
_SPECTRAL_STEP_PER_CM = 0.75
_CLEAR_SKY_K = 290.0
_SONDE_LEVELS_HPA = range(900, 200, -25)

_PRODUCTS = {
    *("CMA", "CT", "CTTH", "CMIC", "HRW", "HRW-WIND", "HRW-TRAJ", "HRW-GRID", "HRW-SONDES"),
    *("EXIM-IR112", "EXIM-CT", "EXIM-ENS-IR112", "EXIM-ENS-CMA", "SITES"),
    *("PGE00", "PGE00-NWP", "QIRS"),
}
_JOBS = {"PICTURES", "EXPORT-1", "EXPORT-2", "EXPORT-3", "sSHAI-LOCAL"}
_EVENTS = {"clear_sky_departure", "retrieval_declined", "sonde_statistics"}


@dataclass(frozen=True)
class Station:
    layout: Layout
    cadence_minutes: int
    size: tuple[int, int]

    @property
    def feed(self) -> Feed:
        return Feed(_WEATHER, _CHANNELS, self.size, cadence_minutes=self.cadence_minutes)

    def set_up(self, hours: int, daemon_settings: str) -> None:
        """Write the configuration, the eigenvectors, and NWP for so many hours."""
        self.layout.make_folders()
        self.layout.sonde_input.mkdir(exist_ok=True)
        (self.layout.root / "nwcd.toml").write_text(f"{self._settings()}{daemon_settings}")
        write_eigenvectors(self.layout.root / "eigenvectors.h5", _bands())
        self.feed.write_nwp(self.layout.nwp_input, range(0, hours + 3, 3))
        earlier = _WEATHER.epoch - timedelta(hours=_EARLIER_STEPS[0])
        for step in _EARLIER_STEPS:
            write_grib(self.layout.nwp_input, _WEATHER, self.feed.window, earlier, step)

    def receive(self, number: int) -> None:
        """Write a slot's scan; and a dwell and a sonde if the slot begins a window."""
        if (self.feed.slot(number) - _WEATHER.epoch) % _WINDOW == timedelta():
            self._write_dwell(number)
            self._write_sonde(number)
        self.feed.write_scan(self.layout.satellite_input, number)

    def _settings(self) -> str:
        return f"""
satellite = "GOES16"
cadence_minutes = {self.cadence_minutes}
channels = {_CHANNELS}
sites = [{{name = "Buoy", lat = {LAT_DEG}, lon = {LON_DEG}}}]
exports = [
    {{products = ["CT", "EXIM-CT"], format = "geotiff", crs = "EPSG:4326"}},
    {{products = ["HRW"], format = "geojson"}},
    {{products = ["SITES"], format = "csv"}},
]
gridded_winds.enabled = true
[hrw]
AMV_BANDS = ["IR112"]
SLOT_GAP = 1
OUTPUT_FORMAT = ["NWC", "NCF", "NCT"]
[exim]
channels = ["IR112"]
leads = [{2 * self.cadence_minutes}]
members = 4
[sounder]
wait_seconds = 0
pge00 = {{enabled = true, ahead_hours = 3}}
drift = {{min_cell_pixels = 4}}
quick_irs = {{enabled = true, eigenvectors = "eigenvectors.h5"}}
local_sshai = {{enabled = true, wavenumbers = [800, 900, 1700]}}
[daemon]
pictures = true
"""

    def _write_dwell(self, number: int) -> None:
        rows, columns = (
            np.linspace(-_DWELL_HALF_WIDTH_DEG, _DWELL_HALF_WIDTH_DEG, count)
            for count in _DWELL_SHAPE
        )
        lat, lon = np.meshgrid(LAT_DEG + rows, LON_DEG + columns, indexing="ij")
        bands = _bands()
        random = np.random.default_rng(number)
        scores = {name: random.normal(size=(*_DWELL_SHAPE, 1)) for name in bands}
        name = f"dwell-{number}.nc"
        partial = self.layout.root / name
        write_dwell(partial, bands, scores, lat_deg=lat, lon_deg=lon, time=self.feed.slot(number))
        partial.rename(self.layout.sounder_input / name)

    def _write_sonde(self, number: int) -> None:
        rows = "".join(f"{hpa:7.1f}{1000:7d}{250:7d}{25:7.1f}\n" for hpa in _SONDE_LEVELS_HPA)
        path = self.layout.sonde_input / f"sonde-{number}.txt"
        path.write_text(
            f"   PRES   HGHT   DRCT   SPED\n{rows}Station number: 1\n"
            f"Observation time: {self.feed.slot(number):%y%m%d/%H%M}\n"
            f"Station latitude: {LAT_DEG}\nStation longitude: {LON_DEG}\n"
        )


def not_made(log: Iterable[Event]) -> set[str]:
    """Return the products, jobs and events that the station should have logged, but did not."""
    events = list(log)
    jobs = {event["job"] for event in events if event["event"] == "job_done"}
    names = {event["event"] for event in events}
    return (_PRODUCTS - products(events)) | (_JOBS - jobs) | (_EVENTS - names)


def _bands() -> dict[str, Components]:
    """A black body's spectrum, and one component that brightens it."""
    bands = {}
    for name, (first, last) in BANDS_PER_CM.items():
        wavenumber = np.arange(first, last, _SPECTRAL_STEP_PER_CM)
        mean = radiance_of(wavenumber, np.full(len(wavenumber), _CLEAR_SKY_K))
        bands[name] = Components(wavenumber, mean, mean[None] / np.linalg.norm(mean))
    return bands
