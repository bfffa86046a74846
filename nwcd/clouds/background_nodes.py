"""Puts the NWP on the nodes and levels at which the forward model is run."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nwcd.geo import thermo
from nwcd.geo.angles import satellite_angles
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.atmosphere import Lattice, Nodes, standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry

# The number of nodes, which sets the time and the memory: about 8 kB each.
_PIXELS_FOR_A_NODE = 200
_FEWEST_NODES = 600
_MOST_NODES = 12_000
_WIDEST_DEG = 1.25  # a coarser model gets nodes between its own, to follow the view angle
_THICKEST_PA = 2600.0  # and levels, as radiance is not linear in pressure
_HIGHEST_PA = 1000.0  # levels above this are dropped
_LOWEST_PA = 105_000.0  # the levels reach to here, or to the ground
_TROPOPAUSE_PA = 7000.0  # and up to here at least
_MOST_ZENITH_DEG = 85.0  # nodes beyond the limb still serve the pixels beside them
_LAPSE_EXPONENT = 0.19  # T goes as this power of pressure at 6.5 K/km
_LEAST_HUMIDITY = 1e-7
_METRES_PER_K = thermo.R_DRY / thermo.GRAVITY  # of the scale height
_INDEX_DECIMALS = 4
_PROFILES = ("temperature_k", "height_m", "specific_humidity")
_SURFACES = ("surface_pressure_pa", "skin_temperature_k", "orography_m")


def resample(nwp: Nwp, geometry: Geometry) -> tuple[Nwp, Array]:
    """Return the atmosphere, without winds or gaps, and the nodes at which it is the NWP's."""
    nodes = _nodes(nwp, geometry)
    fields = _on_nodes(nwp, nodes)
    if "ozone" in fields:
        _drop_held(fields["ozone"])
    levels_pa = _levels_pa(nwp.pressure_pa, fields["surface_pressure_pa"])
    fields |= _on_levels(fields, nwp.pressure_pa, levels_pa)
    covered = np.all([np.isfinite(fields[name]).all(axis=-1) for name in _PROFILES], axis=0)
    covered &= np.all([np.isfinite(fields[name]) for name in _SURFACES], axis=0)
    if not covered.all():
        standard = standard_atmosphere(geometry)
        filling = _on_nodes(standard, nodes, reach=math.inf)
        filling |= _on_levels(filling, standard.pressure_pa, levels_pa)
        for name, values in filling.items():
            fields[name][~covered] = values[~covered]
    no_wind = np.broadcast_to(np.float32(np.nan), fields["temperature_k"].shape)
    air = replace(
        nwp,
        lat0_deg=nodes.lat0_deg,
        dlat_deg=nodes.dlat_deg,
        lon0_deg=nodes.lon0_deg,
        dlon_deg=nodes.dlon_deg,
        pressure_pa=levels_pa,
        u_ms=no_wind,
        v_ms=no_wind,
        **fields,  # type: ignore[arg-type]
    )
    return air, covered


def zenith_deg(air: Nwp, grid: Grid) -> Array:
    """Return the satellite's zenith angle at each node."""
    lat, lon = Nodes(
        air.lat0_deg, air.dlat_deg, air.lon0_deg, air.dlon_deg, *air.orography_m.shape
    ).axes
    zenith, _ = satellite_angles(grid, lat[:, None], lon[None, :])
    return np.asarray(np.minimum(zenith, _MOST_ZENITH_DEG))


def _nodes(nwp: Nwp, geometry: Geometry) -> Nodes:
    """Choose the model's own nodes, or every few of them, or those and some between."""
    most = min(max(geometry.lat_deg.size // _PIXELS_FOR_A_NODE, _FEWEST_NODES), _MOST_NODES)
    own = Nodes.over(
        geometry, Lattice(nwp.lat0_deg, nwp.lon0_deg, nwp.dlat_deg, nwp.dlon_deg), most
    )
    affordable = math.isqrt(most // (own.rows * own.columns))
    parts = max(min(math.ceil(max(own.dlat_deg, own.dlon_deg) / _WIDEST_DEG), affordable), 1)
    return replace(
        own,
        dlat_deg=own.dlat_deg / parts,
        dlon_deg=own.dlon_deg / parts,
        rows=(own.rows - 1) * parts + 1,
        columns=(own.columns - 1) * parts + 1,
    )


def _on_nodes(nwp: Nwp, nodes: Nodes, reach: float = 1) -> dict[str, Array]:
    """Interpolate the fields. Their edges hold for ``reach`` nodes, and beyond that is NaN."""
    lat, lon = nodes.axes
    rows, columns = nwp.orography_m.shape
    middle_deg = nwp.lon0_deg + nwp.dlon_deg * (columns - 1) / 2
    lon = lon + 360 * np.rint((middle_deg - lon) / 360)
    y = _held((lat - nwp.lat0_deg) / nwp.dlat_deg, rows, reach * nodes.dlat_deg / nwp.dlat_deg)
    x = _held((lon - nwp.lon0_deg) / nwp.dlon_deg, columns, reach * nodes.dlon_deg / nwp.dlon_deg)
    names = [name for name in (*_PROFILES, *_SURFACES, "ozone") if getattr(nwp, name) is not None]
    return {name: _along(_along(getattr(nwp, name), y, axis=0), x, axis=1) for name in names}


def _held(index: Array, count: int, reach: float) -> Array:
    inside = np.clip(index, 0, count - 1)
    return np.where(abs(index - inside) < reach, inside.round(_INDEX_DECIMALS), np.nan)


def _along(values: Array, index: Array, axis: int) -> Array:
    """Interpolate linearly along one axis. A whole index reads no neighbour, which may be NaN."""
    known = np.nan_to_num(index)
    before = np.take(values, np.floor(known).astype(np.intp), axis).astype(np.float32, copy=False)
    share = (index - np.floor(known)).astype(np.float32)
    if not share.any():
        return np.asarray(before)
    change = np.take(values, np.ceil(known).astype(np.intp), axis) - before
    before += change * share.reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.asarray(before)


def _drop_held(ozone: Array) -> None:
    """Blank the levels that only repeat the one above, so that climatology serves there.

    GFS has given ozone down to 100 hPa only. That value, held to the ground, doubles the column.
    """
    ozone[..., 1:][ozone[..., 1:] == ozone[..., :-1]] = np.nan


def _levels_pa(own_pa: Array, surface_pa: Array) -> Array:
    """Return the model's levels, and more between and beyond them."""
    kept = [float(level) for level in own_pa if level >= _HIGHEST_PA]
    lowest_pa = float(np.fmax.reduce(surface_pa, axis=None, initial=_LOWEST_PA))
    if kept[0] > _TROPOPAUSE_PA:
        kept.insert(0, _TROPOPAUSE_PA)
    if kept[-1] < lowest_pa:
        kept.append(lowest_pa)
    layers = [
        np.linspace(top, base, math.ceil((base - top) / _THICKEST_PA), endpoint=False)
        for top, base in pairwise(kept)
    ]
    return np.concatenate([*layers, kept[-1:]])


def _on_levels(fields: dict[str, Array], own_pa: Array, levels_pa: Array) -> dict[str, Array]:
    """Interpolate the profiles in the logarithm of pressure; humidity by its own logarithm."""
    index = np.interp(np.log(levels_pa), np.log(own_pa), np.arange(len(own_pa)))
    humidity = np.log(np.maximum(fields["specific_humidity"], _LEAST_HUMIDITY))
    profiles = {"specific_humidity": np.exp(_along(humidity, index, axis=2))}
    for name in fields.keys() & {"temperature_k", "height_m", "ozone"}:
        profiles[name] = _along(fields[name], index, axis=2)
    # Beyond the model's levels, the air is isothermal above and warms at the standard rate below.
    ratio = (levels_pa / np.clip(levels_pa, own_pa[0], own_pa[-1])).astype(np.float32)
    profiles["height_m"] -= profiles["temperature_k"] * (_METRES_PER_K * np.log(ratio))
    profiles["temperature_k"] *= np.maximum(ratio, 1) ** _LAPSE_EXPONENT
    if "ozone" in profiles:
        profiles["ozone"][..., ratio < 1] = np.nan
    return profiles
