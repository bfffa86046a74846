"""What the steps of HRW hand to one another.

Only methods and properties are public. The fields are the steps' own, and may change.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.contributions import Contributions
from nwcd.hrw.frame import Frame, Inputs, count_range
from nwcd.hrw.state import ScaleState
from nwcd.hrw.tracking import Matches
from nwcd.model.arrays import Array
from nwcd.model.datasets import IMAGE_DIMENSIONS, grid_dataset
from nwcd.model.scene import Scene
from nwcd.model.table import column
from nwcd.model.wind_dataset import trajectories_dataset, winds_dataset
from nwcd.model.wind_values import channel_values, packed_trajectories, wrap_longitude
from nwcd.model.wind_variables import CHANNEL_CODES, OBSERVATIONS
from nwcd.model.winds import ChannelWinds, Scale, Winds

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Candidates(Winds):
    """Every match as a wind. Places are as seen, without parallax correction."""

    tracer: Array = column("i4")
    centre: Array = column("u1")  # 0 for the tracer's best match
    shift_row: Array = column("i4")  # of the best whole position
    shift_col: Array = column("i4")
    anchor_row: Array = column("f4")
    anchor_col: Array = column("f4")
    fine_row: Array = column("f8")  # the followed point's end, on the channel's own grid
    fine_col: Array = column("f8")


@dataclass(frozen=True, eq=False, repr=False)
class PreparedImage:
    """One channel of a scene, with its NWP, clouds and settings: what ``prepare`` gives.

    Use its methods and properties: its fields are internal, and may change.
    """

    inputs: Inputs
    frame: Frame
    settings: HrwSettings

    def to_xarray(self) -> xr.Dataset:
        """Return ``image`` as it is tracked: in K, or in % over the cosine of the sun's zenith."""
        counts = self.frame.counts
        low, high = count_range(self.frame.channel)
        values = np.where(counts >= 0, low + counts * ((high - low) / TOP_COUNT), np.nan)
        units = "%" if self.frame.channel.solar else "K"
        image = (IMAGE_DIMENSIONS, values.astype(np.float32), {"units": units})
        return grid_dataset(self.frame.grid, {"image": image})


@dataclass(frozen=True, eq=False, repr=False)
class TracerSet:
    """One image's tracers at one scale, with their past: what ``find_tracers`` gives.

    Use its methods and properties: its fields are internal, and may change.
    """

    slot: datetime
    frame: Frame
    scale: Scale
    size: int  # pixels
    state: ScaleState

    def __len__(self) -> int:
        return len(self.state.tracers)

    def to_xarray(self) -> xr.Dataset:
        """Return each tracer's centre, type and level from its brightness temperature.

        ``top_row`` and ``left_column`` give its corner in pixels, as ``track`` takes it.
        """
        tracers = self.state.tracers
        middle = (self.size - 1) / 2
        lat, lon = self.frame.grid.latlon(tracers.top + middle, tracers.left + middle)
        values = {
            "obs_time": self.frame.time_at(tracers.top + middle),
            "lat": lat,
            "lon": wrap_longitude(lon),
            "segment_x_pix": np.full(len(self), self.size),
            "segment_y_pix": np.full(len(self), self.size),
            "tracer_type": tracers.tracer_type,
            "cloud_type": tracers.cloud_type,
            "air_temperature": tracers.temperature_k,
            "air_pressure": tracers.pressure_pa,
        }
        corners = {
            "top_row": (OBSERVATIONS, tracers.top),
            "left_column": (OBSERVATIONS, tracers.left),
        }
        return winds_dataset(values, self.slot).assign(corners)


class Matched(NamedTuple):
    """What tracking adds to a set of tracers."""

    matches: Matches
    search_columns: Mapping[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Up to three matches a tracer in a later image: what ``track_tracers`` gives.

    Use its methods and properties: its fields are internal, and may change.
    """

    tracers: TracerSet
    later: PreparedImage
    matches: Matches
    search_columns: Mapping[str, Array]  # of winds, for each tracer

    def __len__(self) -> int:
        return len(self.tracers)

    def to_xarray(self) -> xr.Dataset:
        """Return the tracers' variables, with those of ``Matches.to_xarray``."""
        matches = self.matches.to_xarray().rename(tracer=OBSERVATIONS)
        return self.tracers.to_xarray().assign(matches.data_vars)


class Step(IntEnum):
    """The functions that give ``Vectors``, in their order."""

    COMPUTE_VECTORS = 1
    ASSIGN_HEIGHTS = 2
    FLAG_OROGRAPHY = 3
    ASSESS_QUALITY = 4
    FILTER_WINDS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Vectors:
    """Winds in the making, from ``compute_vectors`` to ``filter_winds``; as seen, with parallax.

    Use its methods and properties: its fields are internal, and may change.
    """

    tracks: Tracks
    step: Step
    table: Candidates
    contributions: Contributions | None = None  # until the heights are assigned
    kept: Array | None = None  # dropped winds stay in the table, for the next slot's temporal test

    def __len__(self) -> int:
        return len(self.table) if self.kept is None else int(self.kept.sum())

    def to_xarray(self) -> xr.Dataset:
        """Return the variables of the netCDF winds; NaN where a later step gives the value."""
        table = self.table if self.kept is None else self.table.take(self.kept)
        return _dataset(table, self.tracks.later, self.tracks.tracers.size)


def require_step(vectors: Vectors, step: Step) -> None:
    if vectors.step != step:
        raise ValueError(
            f"this step takes the result of {step.name.lower()}, not of {vectors.step.name.lower()}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class WindField:
    """One channel's winds and trajectories. It is also the next slot's ``history``.

    Use its methods and properties: its fields are internal, and may change.
    """

    image: PreparedImage  # the later one
    product: ChannelWinds
    state: ScaleState  # its tracers are those that persist
    finer: WindField | None = None

    def __len__(self) -> int:
        return len(self.product.winds)

    def __repr__(self) -> str:
        slot = self.image.inputs.scene.slot
        return f"<WindField: {len(self)} {self.product.channel} winds at {slot:%Y-%m-%d %H:%M}>"

    @property
    def winds(self) -> Winds:
        """The winds as the table that ``nwcd.exim`` takes."""
        return self.product.winds

    @property
    def scene(self) -> Scene:
        """The later scene, at which the winds end."""
        return self.image.inputs.scene

    @property
    def u_ms(self) -> Array:
        """The eastward components, in m/s."""
        return self.product.winds.u_ms

    @property
    def v_ms(self) -> Array:
        """The northward components, in m/s."""
        return self.product.winds.v_ms

    @property
    def pressure_pa(self) -> Array:
        """The levels, in Pa."""
        return self.product.winds.pressure_pa

    @property
    def lat_deg(self) -> Array:
        """The latitudes at which the tracers start, in degrees north."""
        return self.product.winds.lat_deg

    @property
    def lon_deg(self) -> Array:
        """The longitudes at which the tracers start, in degrees east from -180 to 180."""
        return wrap_longitude(self.product.winds.lon_deg)

    @property
    def detailed(self) -> WindField | None:
        """The winds of the detailed scale, from ``find_winds`` with ``CDET = 1``."""
        return self.finer

    def to_xarray(self) -> xr.Dataset:
        """Return the variables of the netCDF winds, as xarray opens them from the file."""
        return _dataset(self.product.winds, self.image, self.product.tracer_pixels)

    def trajectories_to_xarray(self) -> xr.Dataset:
        """Return the variables of the netCDF trajectories, as xarray opens them from the file."""
        sectors = self.product.trajectories
        codes = np.full(len(sectors), CHANNEL_CODES[self.image.frame.channel.role])
        stored = packed_trajectories(sectors, codes, self.image.settings)
        return trajectories_dataset(stored, self.image.inputs.scene.slot)


def _dataset(winds: Winds, image: PreparedImage, tracer_pixels: int) -> xr.Dataset:
    code = CHANNEL_CODES[image.frame.channel.role]
    values = channel_values(winds, code, tracer_pixels, image.settings)
    return winds_dataset(values, image.inputs.scene.slot)
