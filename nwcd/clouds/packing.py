"""Turns what was retrieved into the variables and flags of the four products."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nwcd.clouds.background import Background
from nwcd.clouds.classification import CloudType
from nwcd.clouds.cloud_mask import Mask
from nwcd.clouds.flags import Conditions, UsefulChannels, bits, choose
from nwcd.clouds.optics import Optics
from nwcd.clouds.palettes import palette
from nwcd.clouds.tops import Method, Tops
from nwcd.clouds.variables import ATTRIBUTES, pack
from nwcd.model.arrays import Array
from nwcd.model.product import MISSING_CLASS, Product, Variable
from nwcd.model.scene import Image, Scene
from nwcd.runtime.threads import in_blocks, thread_map

USEFUL_CHANNELS = {
    "CMA": UsefulChannels(always=("ir39", "ir87", "split"), by_day=("vis06", "nir16")),
    "CT": UsefulChannels(always=("ir87", "split", "wv73", "co2")),
    "CTTH": UsefulChannels(always=("split", "wv62", "wv73", "co2")),
    "CMIC": UsefulChannels(always=("ir87", "split"), by_day=("vis06", "nir16")),
}

_BAND_PIXELS = 1 << 16  # so that a band's arrays stay in the cache
_NO_FLAGS = np.uint16(32768)
_NO_METHOD = np.uint16(0b111 << 8)  # of cma_status_flag: for dust, ash and smoke
_NOT_COMPUTED = 2  # the class of cma_dust and cma_volcanic
_FLAGS = ("status_flag", "conditions", "quality")
# A result is questionable if its probability is this near to a half, or its error this large.
_UNSURE_PROBABILITY = 0.3
_UNSURE_TOP_PA = 10_000
_INVERSION_BELOW_PA = 70_000
_INVERSION_K = 0.5  # the least warming from one level to the next above


class _CloudSnow(IntEnum):
    CLEAR = 0
    CLOUD = 1
    SNOW = 3


class _Form(IntEnum):
    CLEAR = 4
    UNDEFINED = 5


class _Layers(IntEnum):
    ONE = 0
    SEVERAL = 1
    CLEAR = 2
    UNDEFINED = 3


class _Phase(IntEnum):
    LIQUID = 1
    ICE = 2
    CLEAR = 4
    UNDEFINED = 5


@dataclass(frozen=True, kw_only=True)
class Retrieved:
    scene: Scene
    window: Image
    background: Background
    estimated_nwp: bool
    mask: Mask
    tops: Tops
    types: Array
    optics: Optics


@dataclass(frozen=True, kw_only=True)
class _Band:
    """Some rows, with what more than one product asks of them."""

    rows: slice
    conditions: Conditions
    made: Array
    cloudy: Array
    inversion: Array  # the model has one near the ground
    method: Array
    unsure_top: Array

    def has(self, method: Method) -> Array:
        return np.asarray(self.method & np.uint16(method) > 0)

    def where_made(self, flags: Array) -> Array:
        return np.where(self.made, flags, _NO_FLAGS)


def make_products(found: Retrieved) -> Iterator[Product]:
    """Yield the products one by one, so that a caller who stores them need not hold them all."""
    grid = found.scene.grid
    inversion = _low_inversion(found.background)
    bands = in_blocks(
        lambda start, stop: _band(found, slice(start, stop), inversion),
        grid.rows,
        max(_BAND_PIXELS // grid.columns, 1),
    )
    for name in _VARIABLES:
        yield _product(name, found.scene, _counts(found, name, bands))


def _counts(found: Retrieved, name: str, bands: list[_Band]) -> dict[str, Array]:
    """Return one product's packed variables."""
    counts: dict[str, Array] = {}

    def fill(band: _Band) -> None:
        with np.errstate(invalid="ignore"):
            for key, values in _VARIABLES[name](found, band).items():
                packed = pack(key, values)
                if key not in counts:
                    counts[key] = np.empty(found.scene.grid.shape, packed.dtype)
                counts[key][band.rows] = packed

    fill(bands[0])  # alone, as it makes the arrays
    thread_map(fill, bands[1:])
    return counts


def _product(name: str, scene: Scene, counts: dict[str, Array]) -> Product:
    flags = [f"{name.lower()}_{flag}" for flag in _FLAGS]
    variables = {}
    palettes = {}
    for key, own in counts.items():
        attributes = dict(ATTRIBUTES[key])
        if colours := palette(key):
            palettes[f"{key}_pal"] = colours
            attributes["ancillary_variables"] = " ".join([*flags, f"{key}_pal"])
        variables[key] = Variable(own, attributes)
    return Product(name, scene.satellite.id, scene.slot, scene.grid, variables, palettes)


def _low_inversion(background: Background) -> Array:
    """Return, on the model's nodes, where the air warms with height near the ground."""
    levels_pa = background.pressure_pa
    low = (levels_pa > _INVERSION_BELOW_PA) & (
        levels_pa <= background.surface_pressure_pa[..., None]
    )
    warmer_above = np.diff(background.temperature_k) < -_INVERSION_K
    return np.asarray((low[..., 1:] & warmer_above).any(axis=-1))


def _band(found: Retrieved, rows: slice, inversion: Array) -> _Band:
    scene = found.scene
    background = found.background
    y, x = background.locate(scene.geometry.lat_deg[rows], scene.geometry.lon_deg[rows])
    if background.standard or background.covered.all():
        no_nwp = np.full(y.shape, background.standard)
    else:
        no_nwp = background.at(~background.covered, y, x) > 0
    method = found.tops.method[rows]
    poor_fit = method & np.uint16(Method.POOR_FIT | Method.ASSUMED_EMISSIVITY) > 0
    return _Band(
        rows=rows,
        conditions=Conditions(scene, rows, found.window, no_nwp, estimated_nwp=found.estimated_nwp),
        made=np.isfinite(found.mask.probability[rows]),
        cloudy=found.mask.cloudy[rows],
        inversion=background.at(inversion, y, x) > 0.5,
        method=method,
        unsure_top=poor_fit | (found.tops.pressure_error_pa[rows] > _UNSURE_TOP_PA),
    )


def _mask_variables(found: Retrieved, band: _Band) -> dict[str, Array]:
    mask = found.mask
    probability = mask.probability[band.rows]
    unmade = (~band.made, MISSING_CLASS)
    unsure = np.abs(probability - 0.5) < _UNSURE_PROBABILITY
    status = bits(band.inversion, False, mask.used_time) | _NO_METHOD
    return {
        "cma": choose(_CloudSnow.CLEAR, unmade, (band.cloudy, _CloudSnow.CLOUD)),
        "cma_cloudsnow": choose(
            _CloudSnow.CLEAR,
            unmade,
            (band.cloudy, _CloudSnow.CLOUD),
            (mask.snow[band.rows], _CloudSnow.SNOW),
        ),
        "cma_dust": choose(_NOT_COMPUTED, unmade),
        "cma_volcanic": choose(_NOT_COMPUTED, unmade),
        "cma_probability": probability,
        "cma_testlist1": band.where_made(mask.tests[band.rows]),
        "cma_status_flag": band.where_made(status),
        **band.conditions.flags("cma", USEFUL_CHANNELS["CMA"], band.made, unsure),
    }


def _type_variables(found: Retrieved, band: _Band) -> dict[str, Array]:
    types = found.types[band.rows]
    made = types != MISSING_CLASS
    unmade = (~made, MISSING_CLASS)
    sees_layers = band.has(Method.FITTED)
    unsure = band.unsure_top | (types == CloudType.FRACTIONAL)
    status = bits(band.inversion, True, False, False, True, band.cloudy & ~sees_layers)
    return {
        "ct": types,
        "ct_cumuliform": choose(_Form.UNDEFINED, unmade, (~band.cloudy, _Form.CLEAR)),
        "ct_multilayer": choose(
            _Layers.UNDEFINED,
            unmade,
            (~band.cloudy, _Layers.CLEAR),
            (band.has(Method.MULTILAYER), _Layers.SEVERAL),
            (sees_layers, _Layers.ONE),
        ),
        "ct_status_flag": np.where(made, status, _NO_FLAGS),
        **band.conditions.flags("ct", USEFUL_CHANNELS["CT"], made, unsure),
    }


def _top_variables(found: Retrieved, band: _Band) -> dict[str, Array]:
    tops = found.tops
    pressure_pa = tops.pressure_pa[band.rows]
    made = band.made & (~band.cloudy | np.isfinite(pressure_pa))
    status = bits(
        ~band.cloudy,
        band.has(Method.UNDER_INVERSION),
        band.has(Method.OPAQUE),
        False,
        False,
        band.has(Method.MULTILAYER),
    )
    return {
        "ctth_pres": pressure_pa,
        "ctth_alti": tops.height_m[band.rows],
        "ctth_tempe": tops.temperature_k[band.rows],
        "ctth_effectiv": tops.emissivity[band.rows],
        "ctth_pres_error": tops.pressure_error_pa[band.rows],
        "ctth_pres_lower": tops.lower_pressure_pa[band.rows],
        "ctth_method": band.where_made(band.method),
        "ctth_status_flag": band.where_made(status),
        **band.conditions.flags("ctth", USEFUL_CHANNELS["CTTH"], made, band.unsure_top),
    }


def _microphysics_variables(found: Retrieved, band: _Band) -> dict[str, Array]:
    optics = found.optics
    ice = optics.ice[band.rows]
    ice_probability = found.tops.ice_probability[band.rows]
    thickness = optics.thickness[band.rows]
    path = optics.water_path_kg_m2[band.rows]
    unsure = np.abs(ice_probability - 0.5) < _UNSURE_PROBABILITY
    unsure |= found.types[band.rows] == CloudType.FRACTIONAL
    unsure |= optics.doubtful[band.rows]
    status = bits(~band.cloudy, band.cloudy & np.isnan(thickness), optics.radius_assumed[band.rows])
    return {
        "cmic_phase": choose(
            _Phase.LIQUID,
            (~band.made, MISSING_CLASS),
            (~band.cloudy, _Phase.CLEAR),
            (np.isnan(ice_probability), _Phase.UNDEFINED),
            (ice, _Phase.ICE),
        ),
        "cmic_cot": thickness,
        "cmic_reff": optics.radius_m[band.rows],
        "cmic_lwp": np.where(ice, np.float32(np.nan), path),
        "cmic_iwp": np.where(ice, path, np.float32(np.nan)),
        "cmic_status_flag": band.where_made(status),
        **band.conditions.flags("cmic", USEFUL_CHANNELS["CMIC"], band.made, unsure),
    }


_VARIABLES: dict[str, Callable[[Retrieved, _Band], dict[str, Array]]] = {
    "CMA": _mask_variables,
    "CT": _type_variables,
    "CTTH": _top_variables,
    "CMIC": _microphysics_variables,
}
