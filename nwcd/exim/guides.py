"""Guide images: what the dense motion of a channel or a product is measured on."""

from __future__ import annotations

import numpy as np

from nwcd.exim.products import LAST_SURFACE_CLASS, has_data, main_variable
from nwcd.exim.raster import smooth
from nwcd.model.arrays import Array
from nwcd.model.product import RAIN_PRODUCTS, Product
from nwcd.model.scene import Scene

_LEAST_SUN_COSINE = np.float32(0.1)  # a lower sun would only amplify noise
_RAIN_GAIN = np.float32(2)  # the logarithm sets in at about 0.5 mm/h
_CLEAR_PRESSURE_PA = 100_000
_SMOOTHING_PIXELS = 1.5  # gives the steps between classes a gradient


def channel_guide(scene: Scene, name: str) -> Array:
    """Return a channel's image without the changing sunlight, which would look like motion."""
    image = scene.images[name]
    if not image.channel.solar:
        return image.values
    sun_cosine = np.cos(np.radians(scene.sun_zenith_deg))
    return np.asarray(image.values / np.maximum(sun_cosine, _LEAST_SUN_COSINE))


def product_guide(product: Product) -> Array:
    """Return a smooth image of a product's main variable."""
    main = main_variable(product)
    values = product.variables[main].values()
    if product.name in RAIN_PRODUCTS:  # the weak rain around a core outlives it
        values = np.log1p(np.maximum(values, 0) * _RAIN_GAIN)
    elif product.name == "CT":  # coasts do not move
        values = np.maximum(values, np.float32(LAST_SURFACE_CLASS))
    clear = _CLEAR_PRESSURE_PA if main == "ctth_pres" else 0
    smoothed = smooth(np.nan_to_num(values, nan=clear), _SMOOTHING_PIXELS)
    return np.where(has_data(product), smoothed, np.float32(np.nan))
