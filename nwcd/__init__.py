"""nwcd: cloud products, winds and extrapolated imagery from geostationary satellites.

The public library is what a package lists in ``__all__``, and docs/library.md describes. All else
is internal, and may change in any release. Names load on first use, so importing nwcd is quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nwcd import clouds as clouds
    from nwcd import exim as exim
    from nwcd import hrw as hrw
    from nwcd import radiative as radiative
    from nwcd import sounder as sounder
    from nwcd.config.clouds import CloudSettings
    from nwcd.config.exim import EximSettings
    from nwcd.config.gridded_winds import GriddedWindSettings
    from nwcd.config.hrw import HrwSettings
    from nwcd.io.nwp.model_files import open_nwp
    from nwcd.io.satellite.scene import open_scene
    from nwcd.model.errors import ConfigError, InputError, NwcdError
    from nwcd.model.nwp import Nwp
    from nwcd.model.scene import Scene

__version__ = "0.1.0"
__all__ = [
    "CloudSettings",
    "ConfigError",
    "EximSettings",
    "GriddedWindSettings",
    "HrwSettings",
    "InputError",
    "NwcdError",
    "Nwp",
    "Scene",
    "__version__",
    "open_nwp",
    "open_scene",
]

_MODULE_OF = {
    "CloudSettings": "nwcd.config.clouds",
    "ConfigError": "nwcd.model.errors",
    "EximSettings": "nwcd.config.exim",
    "GriddedWindSettings": "nwcd.config.gridded_winds",
    "HrwSettings": "nwcd.config.hrw",
    "InputError": "nwcd.model.errors",
    "NwcdError": "nwcd.model.errors",
    "Nwp": "nwcd.model.nwp",
    "Scene": "nwcd.model.scene",
    "open_nwp": "nwcd.io.nwp.model_files",
    "open_scene": "nwcd.io.satellite.scene",
}
_SUBPACKAGES = ("clouds", "exim", "hrw", "radiative", "sounder")


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _MODULE_OF:
        return getattr(importlib.import_module(_MODULE_OF[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBPACKAGES})
