"""Loads the kernels of the winds, so that no slot waits for them."""

from __future__ import annotations

import numpy as np

from nwcd.config.configuration import Config
from nwcd.hrw.chain import winds_of_slot
from nwcd.hrw.frame import Inputs
from nwcd.hrw.terrain import Terrain
from nwcd.io.bufr import compressed, nwc
from nwcd.model.product import CloudFields
from nwcd.products.warm_up_scene import calm_model, tiny_scene


def load_winds(config: Config) -> None:
    state = None
    window = config.platform.by_role("window")
    assert window
    settings = config.hrw.model_copy(
        update={"QI_THRESHOLD": 0, "FINALFILTERING": 0, "MINSPEED_DETECTION": 100}
    )
    for number in range(3):  # only the third slot's winds have predecessors
        scene = tiny_scene(config, number)
        nwp = calm_model(scene)
        flat = np.ones(scene.grid.shape, np.float32)
        low = CloudFields(
            (6 * flat).astype("u1"),
            8e4 * flat,
            280 * flat,
            2000 * flat,
            flat.astype("u1"),
            flat,
            flat,
        )
        _, state = winds_of_slot(
            window.name, Inputs(scene, nwp, low, Terrain.of(nwp), nwp), settings, state
        )
    if "NWC" in config.hrw.OUTPUT_FORMAT:
        nwc.load_kernel()
    if "IWWG" in config.hrw.OUTPUT_FORMAT:
        compressed.load_kernel()
