"""The file handler of satpy's `nwcd_exim` reader: one lead of one forecast file."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.readers.core.file_handlers import BaseFileHandler

from nwcd.io.satpy_plugin.bands import band_keys
from nwcd.model.instruments import SATELLITES

_EDGES = ("xgeo_up_left", "ygeo_low_right", "xgeo_low_right", "ygeo_up_left")


class EximFileHandler(BaseFileHandler):
    """Imagery has nwcd's name, as `IR108` or `DIR108`, and satpy's; products keep their names.

    ``lead``, in minutes, chooses from a file that holds all leads.
    """

    def __init__(
        self,
        filename: str,
        filename_info: dict[str, Any],
        filetype_info: dict[str, Any],
        lead: int | None = None,
    ) -> None:
        super().__init__(filename, filename_info, filetype_info)
        self._file = xr.open_dataset(
            filename, mask_and_scale=False, decode_times=False, decode_coords=False, chunks={}
        )
        self._lead_minutes: int = filename_info.get("lead", lead or 0)
        if "lead" in self._file.dims:
            self._file = self._at_lead(lead)
        self._satellite = SATELLITES.get(self._file.satellite_identifier)
        self._band: dict[str, Any] = {}
        # From satpy's name to the file's.
        self.names = {str(name): name for name, v in self._file.data_vars.items() if v.ndim == 2}
        field = filename_info["field"]
        for name in self.names.keys() & {"brightness_temperature", "reflectance"}:
            self.names[field] = name
            if self._satellite and field in self._satellite.channel_names:
                self._band = band_keys(self._satellite.instrument, self._satellite.channel(field))
                self.names[self._band["name"]] = name

    def _at_lead(self, lead: int | None) -> xr.Dataset:
        leads = self._file["lead"].values.tolist()
        if lead not in leads:
            raise ValueError(
                f"{self.filename} holds the leads {leads}; choose one of them,"
                f' as in reader_kwargs={{"lead": {leads[-1]}}}'
            )
        return self._file.sel(lead=lead, drop=True)

    def set_apart(self, shared: Collection[str]) -> None:
        """Put the field's name before those that other files of the scene have too."""
        field = self.filename_info["field"]
        self.names = {
            f"{field}_{name}" if name in shared else name: stored
            for name, stored in self.names.items()
        }

    @property
    def start_time(self) -> datetime:
        slot: datetime = self.filename_info["reference_time"]
        return slot + timedelta(minutes=self._lead_minutes)

    @property
    def end_time(self) -> datetime:
        return self.start_time

    @property
    def sensor_names(self) -> set[str]:
        return {self._satellite.instrument.lower()} if self._satellite else set()

    def available_datasets(
        self, configured_datasets: Any = None
    ) -> Iterator[tuple[bool | None, dict[str, Any]]]:
        yield from configured_datasets or ()
        about = self._file.attrs
        width_m = abs(about["gdal_xgeo_low_right"] - about["gdal_xgeo_up_left"])
        common = {
            "file_type": self.filetype_info["file_type"],
            "resolution": round(width_m / self._file.sizes["nx"]),
        }
        for name in self.names:
            keys = self._band if name == self._band.get("name") else {"name": name}
            yield True, keys | common

    def get_dataset(self, dataset_id: Any, ds_info: Any) -> xr.DataArray | None:
        if dataset_id["name"] not in self.names:
            return None
        data = self._file[self.names[dataset_id["name"]]]
        about = {
            key: value
            for key, value in data.attrs.items()
            if key not in ("coordinates", "grid_mapping")
        }
        if "scale_factor" in about:
            scale = about.pop("scale_factor")
            offset = about.pop("add_offset", np.float32(0))
            fill = about.pop("_FillValue")
            data = data.where(data != fill).astype(np.float32) * scale + offset
            about["scaled_FillValue"] = fill * scale + offset  # satpy's value for a clear sky
            if "valid_range" in about:
                about["valid_range"] = about["valid_range"] * scale + offset
        elif "_FillValue" in about:
            about["scaled_FillValue"] = about["_FillValue"]
        if "palette_meanings" in about:
            about["palette_meanings"] = np.array(about["palette_meanings"].split(), int)
        if "ny" in data.dims:
            data = data.drop_vars(["ny", "nx"]).rename(ny="y", nx="x")
        if dataset_id.get("calibration") == "reflectance":
            about["standard_name"] = "toa_bidirectional_reflectance"
        linked = str(about.get("ancillary_variables", "")).split()
        about["ancillary_variables"] = [self._name_of(stored) for stored in linked]
        data.attrs = about | dataset_id.to_dict() | self._origin()
        return data

    def _name_of(self, stored: str) -> str:
        return next((name for name, own in self.names.items() if own == stored), stored)

    def _origin(self) -> dict[str, Any]:
        """Return what satpy's corrections need to know of the satellite, and the slot."""
        about = {"forecast_reference_time": self.filename_info["reference_time"]}
        if self._satellite:
            about["platform_name"] = self._satellite.platform
            about["sensor"] = self._satellite.instrument.lower()
            about["orbital_parameters"] = {
                "satellite_nominal_longitude": float(self._file.attrs["sub-satellite_longitude"]),
                "satellite_nominal_latitude": 0.0,
                "satellite_nominal_altitude": self._satellite.height_m,
            }
        return about

    def get_area_def(self, dataset_id: Any) -> AreaDefinition:
        if dataset_id["name"].endswith("_pal"):
            raise NotImplementedError
        about = self._file.attrs
        sizes = self._file.sizes
        extent = [about[f"gdal_{edge}"] for edge in _EDGES]
        return AreaDefinition(
            about["region_id"],
            about["region_id"],
            "",
            about["gdal_projection"],
            sizes["nx"],
            sizes["ny"],
            extent,
        )
