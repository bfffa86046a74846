"""A map of footprints anywhere on Earth: azimuthal and equidistant, about their middle."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from pyproj import Proj

from nwcd.geo.land import LandMask
from nwcd.model.arrays import Array
from nwcd.model.errors import ConfigError
from nwcd.plot import canvas
from nwcd.plot.view import View
from nwcd.sounder.remap import on_sphere

_MARGIN_M = 200e3
_SAMPLES = 300  # of the background, along each side
_FOOTPRINT_M = 25e3
_PANEL_POINTS = 260
_SMALLEST_MARKER_POINTS = 2
_LINES: dict[str, Any] = {"colors": "#8894a2", "linewidths": 0.4, "linestyles": "solid"}
_MERIDIANS_DEG = np.arange(-150, 180, 30)


class SwathMap:
    def __init__(self, lat_deg: Array, lon_deg: Array, view: View) -> None:
        self._shown = np.ones(len(lat_deg), bool)
        if view.area:
            west, south, east, north = view.area
            self._shown &= (lat_deg >= south) & (lat_deg <= north)
            self._shown &= (lon_deg - west) % 360 <= ((east - west) % 360 or 360)
        if not self._shown.any():
            raise ConfigError("no footprint lies in the area")
        lat_deg = lat_deg[self._shown]
        lon_deg = lon_deg[self._shown]
        x, y, z = on_sphere(lat_deg, lon_deg).mean(0)
        middle_lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
        middle_lon = np.degrees(np.arctan2(y, x))
        projection = Proj(proj="aeqd", lat_0=middle_lat, lon_0=middle_lon, ellps="sphere")
        self._places_m = projection(lon_deg, lat_deg)
        self._half_m = np.abs(self._places_m).max() + _MARGIN_M
        self._axis_m = np.linspace(-self._half_m, self._half_m, _SAMPLES)
        lon, lat = projection(*np.meshgrid(self._axis_m, self._axis_m), inverse=True)
        self._lat = np.where(np.isfinite(lat), lat, np.nan)
        self._lon = np.where(np.isfinite(lon), lon, np.nan)
        mask = LandMask(float(np.nanmin(self._lat)), float(np.nanmax(self._lat)))
        self._land = np.where(np.isnan(self._lat), np.nan, mask.at(self._lat, self._lon))

    def scatter(self, axes: Axes, title: str, colours: Array, **style: Any) -> None:
        """Draw each footprint in its colour, over land, sea and a graticule."""
        extent = (-self._half_m, self._half_m, -self._half_m, self._half_m)
        ground = ListedColormap(canvas.SEA_AND_LAND)
        axes.imshow(self._land, ground, vmin=0, vmax=1, extent=extent, origin="lower")
        # Contours would crowd along the jump at the date line.
        lon = np.where(np.abs(self._lon) < _MERIDIANS_DEG[-1] + 15, self._lon, np.nan)
        meridians = _MERIDIANS_DEG if np.ptp(self._lon) > 90 else None
        for degrees, levels, sides in ((self._lat, None, "SN"), (lon, meridians, "WE")):
            lines = axes.contour(self._axis_m, self._axis_m, degrees, levels=levels, **_LINES)
            labels = {level: f"{abs(level):g}°{sides[int(level >= 0)]}" for level in lines.levels}
            axes.clabel(lines, fmt=labels, fontsize=7)
        points = max(_PANEL_POINTS * _FOOTPRINT_M / (2 * self._half_m), _SMALLEST_MARKER_POINTS)
        x_m, y_m = self._places_m
        axes.scatter(x_m, y_m, points**2, colours[self._shown], lw=0, zorder=3, **style)
        axes.set(title=title, xticks=[], yticks=[], facecolor=canvas.NO_DATA)
