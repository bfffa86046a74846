"""Loads the kernels of the cloud products, so that no slot waits for them."""

from __future__ import annotations

from nwcd.clouds.retrieval import retrieve
from nwcd.config.configuration import Config
from nwcd.products.warm_up_scene import calm_model, tiny_scene


def load_clouds(config: Config) -> None:
    clouds = None
    for number in range(2):
        scene = tiny_scene(config, number)
        clouds = retrieve(scene, calm_model(scene), history=clouds, settings=config.clouds)
