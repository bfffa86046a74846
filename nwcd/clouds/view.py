"""A band of rows, with what all four products ask of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nwcd.config.clouds import WINDOW_ROLES
from nwcd.geo.thermo import GRAVITY
from nwcd.model.arrays import Array
from nwcd.model.channels import Role
from nwcd.model.nwp import Nwp
from nwcd.model.scene import COAST, LAND, SPACE, Image, Scene
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import in_blocks

DAY_DEG, NIGHT_DEG = 80, 93
_GLINT_DEG = 25
_BAND_PIXELS = 1 << 16  # so that a band's arrays stay in the cache
HIGHEST_PA = 7000.0


def window_of(scene: Scene) -> Image | None:
    return next(filter(None, map(scene.by_role, WINDOW_ROLES)), None)


@dataclass(frozen=True)
class Model:
    """The model, with the fields that are derived from it on its own grid."""

    nwp: Nwp
    fields: Mapping[str, Array]

    @classmethod
    def of(cls, nwp: Nwp) -> Model:
        levels, temperature = nwp.pressure_pa, nwp.temperature_k
        above = levels <= nwp.surface_pressure_pa[..., None]
        fields = {
            "skin_k": nwp.skin_temperature_k,
            "ground_pa": nwp.surface_pressure_pa,
            "vapour_kg_m2": (nwp.specific_humidity * above * np.gradient(levels)).sum(-1) / GRAVITY,
            "tropopause_k": temperature[..., levels >= min(HIGHEST_PA, levels[-1])].min(-1),
        }
        for hpa in (850, 700, 500):
            place = np.interp(np.log(100 * hpa), np.log(levels), np.arange(len(levels)))
            upper, share = int(place), place % 1
            fields[f"t{hpa}"] = (1 - share) * temperature[..., upper] + share * temperature[
                ..., min(upper + 1, len(levels) - 1)
            ]
        low = (above & (levels > 70_000))[..., 1:]
        fields["inversion"] = (low & (np.diff(temperature) < -0.5)).any(-1)
        return cls(nwp, {name: np.ascontiguousarray(v, np.float32) for name, v in fields.items()})


class View:
    """Arrays are (rows, columns). A channel that is absent is NaN, so its tests never fire."""

    def __init__(self, scene: Scene, model: Model, rows: slice) -> None:
        self.scene, self._model, self.rows = scene, model, rows
        geometry = scene.geometry
        surface = geometry.surface[rows]
        self.land, self.coast, self.space = ((surface & bit) > 0 for bit in (LAND, COAST, SPACE))
        self.sun_deg = scene.sun_zenith_deg[rows]
        self.day, self.night = self.sun_deg < DAY_DEG, self.sun_deg > NIGHT_DEG
        self.nwp, window = model.nwp, window_of(scene)
        assert window
        self.window_image, self.window = window, window.values[rows]
        grid = (model.nwp.lat0_deg, model.nwp.dlat_deg, model.nwp.lon0_deg, model.nwp.dlon_deg)
        self.y, self.x = _locate(geometry.lat_deg[rows], geometry.lon_deg[rows], *map(float, grid))

    def channel(self, role: Role) -> Array:
        image = self.scene.by_role(role)
        return (
            np.full_like(self.window, np.nan)
            if image is None or image is self.window_image
            else image.values[self.rows]
        )

    def reflectance(self, role: Role) -> Array:
        """Return it in %, as if the sun were overhead; NaN once the sun is nearly down."""
        return np.asarray(self.channel(role) / np.where(self.sun_deg < 87, self.cos_sun, np.nan))

    def model(self, name: str) -> Array:
        return _bilinear(self._model.fields[name], self.y, self.x)

    @cached_property
    def cos_sun(self) -> Array:
        return np.asarray(np.cos(self.sun_deg * np.float32(np.pi / 180)))

    @cached_property
    def air_mass(self) -> Array:
        cosine = np.cos(
            self.scene.geometry.satellite_zenith_deg[self.rows] * np.float32(np.pi / 180)
        )
        return np.asarray(1 / np.maximum(cosine, 0.25))

    @cached_property
    def slant_vapour(self) -> Array:
        return np.asarray(self.model("vapour_kg_m2") * self.air_mass)

    @cached_property
    def clear_k(self) -> Array:
        """The window's temperature without cloud: vapour takes about 1 K for each 13 kg m-2."""
        return np.asarray(self.model("skin_k") - 0.7 - np.minimum(0.075 * self.slant_vapour, 8))

    @cached_property
    def glint(self) -> Array:
        geometry, degree = self.scene.geometry, np.float32(np.pi / 180)
        zenith = geometry.satellite_zenith_deg[self.rows] * degree
        turn = (
            self.scene.sun_azimuth_deg[self.rows] - geometry.satellite_azimuth_deg[self.rows]
        ) * degree
        mirrored = self.cos_sun * np.cos(zenith) - np.sin(self.sun_deg * degree) * np.sin(
            zenith
        ) * np.cos(turn)
        return np.asarray(
            ~self.land & (self.sun_deg < 90) & (mirrored > np.cos(np.radians(_GLINT_DEG)))
        )

    def around(self, image: Image | None) -> tuple[Array, Array]:
        """Return the least and greatest value among each pixel and its eight neighbours."""
        if image is None:
            return np.full_like(self.window, np.nan), np.full_like(self.window, np.nan)
        start, stop = self.rows.start, self.rows.stop
        lines = image.values[np.clip(np.arange(start - 1, stop + 1), 0, len(image.values) - 1)]
        lines, found = np.pad(lines, ((0, 0), (1, 1)), "edge"), []
        for pick in (np.fmin, np.fmax):
            upright = pick(pick(lines[:-2], lines[1:-1]), lines[2:])
            found.append(pick(pick(upright[:, :-2], upright[:, 1:-1]), upright[:, 2:]))
        return found[0], found[1]


def by_bands(
    scene: Scene, model: Model, work: Callable[[View], dict[str, Array]]
) -> dict[str, Array]:
    """Return the whole of the arrays that ``work`` makes for each band."""

    def band(start: int, stop: int) -> dict[str, Array]:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            return work(View(scene, model, slice(start, stop)))

    bands = in_blocks(band, scene.grid.rows, max(_BAND_PIXELS // scene.grid.columns, 4))
    return {name: np.concatenate([own.pop(name) for own in bands]) for name in list(bands[0])}


@kernel
def _locate(
    lat: Array, lon: Array, lat0: float, dlat: float, lon0: float, dlon: float
) -> tuple[Array, Array]:
    y, x = np.empty_like(lat), np.empty_like(lat)
    for r in range(lat.shape[0]):
        for c in range(lat.shape[1]):
            east = lon[r, c] - lon0
            y[r, c], x[r, c] = (lat[r, c] - lat0) / dlat, (east - 360 * np.floor(east / 360)) / dlon
    return y, x


@kernel
def _bilinear(field: Array, ys: Array, xs: Array) -> Array:
    out, (rows, columns) = np.full_like(ys, np.nan), field.shape
    for r in range(ys.shape[0]):
        for c in range(ys.shape[1]):
            y, x = ys[r, c], xs[r, c]
            if 0 <= y < rows - 1 and 0 <= x < columns - 1:
                j, i = np.uint32(y), np.uint32(x)
                north, east = y - np.float32(j), x - np.float32(i)
                lower = field[j, i] + east * (field[j, i + 1] - field[j, i])
                out[r, c] = lower + north * (
                    field[j + 1, i] + east * (field[j + 1, i + 1] - field[j + 1, i]) - lower
                )
    return out
