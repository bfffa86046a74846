"""The file handler of satpy's `nwcd_exim` reader, for forecast files that hold one lead."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.readers.core.file_handlers import BaseFileHandler

from nwcd.model.instruments import SATELLITES

_EDGES = ("xgeo_up_left", "ygeo_low_right", "xgeo_low_right", "ygeo_up_left")


class EximFileHandler(BaseFileHandler):
    """Imagery is named after its channel, as `IR108` or `DIR108`; products keep their names."""

    def __init__(
        self, filename: str, filename_info: dict[str, Any], filetype_info: dict[str, Any]
    ) -> None:
        super().__init__(filename, filename_info, filetype_info)
        self._file = xr.open_dataset(
            filename, mask_and_scale=False, decode_times=False, decode_coords=False, chunks={}
        )
        self._satellite = SATELLITES.get(self._file.satellite_identifier)
        field = filename_info["field"]
        self._names = {str(name): name for name, v in self._file.data_vars.items() if v.ndim == 2}
        for name in self._names.keys() & {"brightness_temperature", "reflectance"}:
            self._names[field] = name

    @property
    def start_time(self) -> datetime:
        return datetime.fromisoformat(self._file.attrs["valid_time"]).replace(tzinfo=None)

    @property
    def end_time(self) -> datetime:
        return self.start_time

    def available_datasets(
        self, configured_datasets: Any = None
    ) -> Iterator[tuple[bool | None, dict[str, Any]]]:
        yield from configured_datasets or ()
        for name in self._names:
            yield True, {"name": name, "file_type": self.filetype_info["file_type"]}

    def get_dataset(self, dataset_id: Any, ds_info: Any) -> xr.DataArray | None:
        if dataset_id["name"] not in self._names:
            return None
        data = self._file[self._names[dataset_id["name"]]]
        about = {
            key: value
            for key, value in data.attrs.items()
            if key not in ("coordinates", "grid_mapping")
        }
        if "scale_factor" in about:
            scale = about.pop("scale_factor")
            offset = about.pop("add_offset", np.float32(0))
            data = data.where(data != about.pop("_FillValue")).astype(np.float32) * scale + offset
            if "valid_range" in about:
                about["valid_range"] = about["valid_range"] * scale + offset
        if "ny" in data.dims:
            data = data.drop_vars(["ny", "nx"]).rename(ny="y", nx="x")
        about["ancillary_variables"] = str(about.get("ancillary_variables", "")).split()
        about["forecast_reference_time"] = self.filename_info["reference_time"]
        if self._satellite:
            about |= {
                "platform_name": self._satellite.platform,
                "sensor": self._satellite.instrument.lower(),
            }
        data.attrs = about
        return data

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
