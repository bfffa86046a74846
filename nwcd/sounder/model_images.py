"""The imager's thermal channels as the model would have them (sSHAI report 3.4.1, 3.4.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from nwcd.geo.angles import satellite_angles
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.instruments import Satellite
from nwcd.model.nwp import Nwp
from nwcd.model.nwp_extras import NwpExtras
from nwcd.radiative.bands import band
from nwcd.radiative.cloud_thermal import Phase, thermal_cloud
from nwcd.radiative.columns import simulate
from nwcd.radiative.emissivity import emissivity
from nwcd.sounder.model_clouds import cloud_effect, optical_thickness

MOST_ZENITH_DEG = 85.0  # beyond it the air is not flat enough
_WIDEST_DEG = 0.65  # a coarser model gets columns between its own, to follow the view angle
_MOST_COLUMNS = 50_000  # and a fine one fewer than its own, so as not to hold a worker for long
_COLUMNS_AT_ONCE = 4096
_EDGE = 1e-6  # of a cell: keeps the outermost columns inside the model despite rounding


@dataclass(frozen=True)
class SimulatedImager:
    """Radiances are found in columns on the model's nodes, and interpolated to the places."""

    satellite: Satellite
    grid: Grid  # for the satellite's position
    nwp: Nwp
    extras: NwpExtras
    top_pa: float  # of the model; a standard atmosphere serves above it

    @property
    def channels(self) -> list[str]:
        return [channel.name for channel in self.satellite.channels if not channel.solar]

    def at(self, lat_deg: Array, lon_deg: Array, land: Array) -> Iterator[tuple[str, Array]]:
        """Yield brightness temperatures by name, at places that the model covers."""
        nwp = self.nwp
        affordable = math.sqrt(_MOST_COLUMNS / nwp.orography_m.size)
        parts = min(math.ceil(max(nwp.dlat_deg, nwp.dlon_deg) / _WIDEST_DEG), affordable)
        weights, terms = self._solved(lat_deg, lon_deg, parts, cloudy=parts <= 1)
        cloud_weights = weights
        if parts > 1 and self.extras.cloud_liquid is not None:
            # Only on the model's nodes: between them, a trace of a thick cloud would be opaque.
            cloud_weights, on_nodes = self._solved(lat_deg, lon_deg, 1, cloudy=True)
            terms = on_nodes | terms
        in_view = satellite_angles(self.grid, lat_deg, lon_deg)[0] <= MOST_ZENITH_DEG
        for c, channel in enumerate(self.channels):
            planck = band(self.satellite.id, channel)
            clear = np.where(land, weights @ terms["land"][:, c], weights @ terms["sea"][:, c])
            clear[~in_view] = np.nan
            yield f"bt_clear_{channel}", planck.temperature(clear)
            if "through" in terms:
                through = cloud_weights @ terms["through"][:, c]
                emitted = cloud_weights @ terms["emitted"][:, c]
                yield f"bt_cloudy_{channel}", planck.temperature(through * clear + emitted)

    def _solved(
        self, lat_deg: Array, lon_deg: Array, parts: float, *, cloudy: bool
    ) -> tuple[csr_array, dict[str, Array]]:
        """Return the places' weights, and the terms of columns at ``parts`` to a model's cell."""
        lat, lon, weights = self._columns_around(lat_deg, lon_deg, parts)
        starts = range(0, max(len(lat), 1), _COLUMNS_AT_ONCE)
        blocks = [slice(start, start + _COLUMNS_AT_ONCE) for start in starts]
        found = [self._radiances(lat[block], lon[block], cloudy) for block in blocks]
        return weights, {name: np.concatenate([own[name] for own in found]) for name in found[0]}

    def _columns_around(
        self, lat_deg: Array, lon_deg: Array, parts: float
    ) -> tuple[Array, Array, csr_array]:
        """Return the columns that the places need, and bilinear weights on (place, column)."""
        nwp = self.nwp
        cells_north, cells_east = (size - 1 for size in nwp.orography_m.shape)
        rows = math.ceil(cells_north * parts) + 1
        columns = math.ceil(cells_east * parts) + 1
        row_step = cells_north / (rows - 1)
        column_step = cells_east / (columns - 1)
        y, x = nwp.locate(lat_deg, lon_deg)
        y = y / row_step
        x = x / column_step
        south = np.minimum(y.astype(np.intp), rows - 2)
        west = np.minimum(x.astype(np.intp), columns - 2)
        up = (y - south).astype(np.float32)
        across = (x - west).astype(np.float32)
        corners = (south * columns + west)[:, None] + [0, 1, columns, columns + 1]
        shares = [(1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across]
        needed = np.zeros(rows * columns, bool)
        needed[corners] = True
        numbers = np.cumsum(needed) - 1
        starts = np.arange(0, corners.size + 1, len(shares))
        weights = csr_array(
            (np.stack(shares, axis=1).ravel(), numbers[corners].ravel(), starts),
            shape=(len(corners), np.count_nonzero(needed)),
        )
        row, column = np.divmod(np.flatnonzero(needed), columns)
        lat = nwp.lat0_deg + nwp.dlat_deg * row_step * np.clip(row, _EDGE, rows - 1 - _EDGE)
        lon = nwp.lon0_deg + nwp.dlon_deg * column_step * np.clip(
            column, _EDGE, columns - 1 - _EDGE
        )
        return lat, lon, weights

    def _radiances(self, lat_deg: Array, lon_deg: Array, cloudy: bool) -> dict[str, Array]:
        """Return the clear radiance over sea and land, and the cloud's effect, by channel."""
        nwp = self.nwp
        extras = self.extras
        top = int(np.searchsorted(nwp.pressure_pa, self.top_pa))
        levels_pa = nwp.pressure_pa[top:]

        def profile(field: Array) -> Array:
            return nwp.at(field[..., top:], lat_deg, lon_deg)

        zenith_deg = np.minimum(satellite_angles(self.grid, lat_deg, lon_deg)[0], MOST_ZENITH_DEG)
        ground_pa = nwp.at(nwp.surface_pressure_pa, lat_deg, lon_deg)
        skin_k = nwp.at(nwp.skin_temperature_k, lat_deg, lon_deg)
        gas = simulate(
            self.satellite.id,
            self.channels,
            levels_pa,
            profile(nwp.temperature_k),
            profile(nwp.specific_humidity),
            surface_pressure_pa=ground_pa,
            skin_k=skin_k,
            zenith_deg=zenith_deg,
            ozone=None if nwp.ozone is None else profile(nwp.ozone),
            levels=cloudy and extras.cloud_liquid is not None,
        )
        black = np.stack([band(self.satellite.id, n).radiance(skin_k) for n in self.channels], 1)
        roles = [self.satellite.channel(name).role for name in self.channels]
        terms = {}
        for surface in ("sea", "land"):
            own = np.stack([emissivity(role, surface == "land", zenith_deg) for role in roles], 1)
            from_ground = own * black + (1 - own) * gas.downwelling
            terms[surface] = gas.upwelling + gas.surface_transmittance * from_ground
        if cloudy and extras.cloud_liquid is not None and extras.cloud_ice is not None:
            contents = {Phase.WATER: extras.cloud_liquid, Phase.ICE: extras.cloud_ice}
            thickness = {
                phase: optical_thickness(profile(content), phase, levels_pa, ground_pa)
                for phase, content in contents.items()
            }
            fraction = None if extras.cloud_fraction is None else profile(extras.cloud_fraction)
            table = thermal_cloud(self.satellite.id, self.channels)
            view_cosine = np.cos(np.radians(zenith_deg))
            terms |= cloud_effect(gas, table, thickness, fraction, view_cosine)._asdict()
        return terms
