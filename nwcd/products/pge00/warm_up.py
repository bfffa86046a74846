"""Loads the kernels of the indices, so that no slot waits for them."""

from __future__ import annotations

import numpy as np

from nwcd.config.configuration import Config
from nwcd.products.warm_up_scene import calm_model, tiny_scene
from nwcd.sounder.on_grid import model_fields


def load_soundings(config: Config) -> None:
    scene = tiny_scene(config)
    model_fields(calm_model(scene), scene.grid, np.arange(2), config.sounder)
