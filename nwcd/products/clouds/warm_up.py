"""Loads the kernels of the cloud products, so that no slot waits for them."""

from __future__ import annotations

from nwcd.clouds.retrieval import make
from nwcd.config.configuration import Config
from nwcd.model.product import CLOUD_PRODUCTS, Product
from nwcd.products.warm_up_scene import calm_model, tiny_scene


def load_clouds(config: Config) -> None:
    scene, products = tiny_scene(config), dict[str, Product]()
    for name in CLOUD_PRODUCTS:
        products[name] = make(name, scene, calm_model(scene), products)
