"""The products' colours. A class is its own row; an amount spans the rows over its valid range."""

from __future__ import annotations

import numpy as np

from nwcd.model.product import Variable

_ROWS = 256
_LAND = "2e7d32"
_SEA = "0d1b3e"
_UNDEFINED = "757575"
_CLASSES = {
    "cma": (_SEA, "f0f0f0"),
    "cma_cloudsnow": (_SEA, "f0f0f0", "9be7ff", "f8bbd0"),
    "cma_dust": (_SEA, "ffb300", _UNDEFINED),
    "cma_volcanic": (_SEA, "e53935", _UNDEFINED),
    "ct": (
        "000000", _LAND, _SEA, "f8bbd0", "d1a3e0", "ff9800", "f4650b", "ffe135", "d9d3a1", "fafafa",
        "b53fc4", "1e5bd6", "29b6f6", "7ee8e0", "4db6a0", "9575cd",
    ),
    "ct_cumuliform": ("000000", "ffe135", "e53935", "ff9800", _SEA, _UNDEFINED),
    "ct_multilayer": ("f0f0f0", "e53935", _SEA, _UNDEFINED),
    "cmic_phase": ("000000", "ff9800", "29b6f6", "b53fc4", _SEA, _UNDEFINED),
}  # fmt: skip
_COLD_TO_WARM = ("ffffff", "c9a0ff", "3f51b5", "29b6f6", "43a047", "ffe135", "ff9800", "8d2b0b")
_LITTLE_TO_MUCH = ("20305c", "29b6f6", "43a047", "ffe135", "ff9800", "e53935", "ffffff")
# Each ramp, and the shares of the valid range over which it runs.
_RAMPS = {
    "ctth_pres": (_COLD_TO_WARM, np.linspace(0.09, 0.92, 8)),
    "ctth_pres_lower": (_COLD_TO_WARM, np.linspace(0.09, 0.92, 8)),
    "ctth_pres_error": (_LITTLE_TO_MUCH, np.linspace(0, 0.2, 7)),
    "cma_probability": (_LITTLE_TO_MUCH, np.linspace(0, 1, 7)),
    "ctth_alti": (_COLD_TO_WARM[::-1], np.linspace(0.07, 0.6, 8)),
    "ctth_tempe": (_COLD_TO_WARM, np.linspace(0.3, 0.75, 8)),
    "ctth_effectiv": (_LITTLE_TO_MUCH, np.linspace(0, 1, 7)),
    "cmic_reff": (_LITTLE_TO_MUCH, np.linspace(0, 1, 7)),
    **dict.fromkeys(
        ("cmic_cot", "cmic_lwp", "cmic_iwp"), (_LITTLE_TO_MUCH, np.linspace(0, 1, 7) ** 3)
    ),
}


def palette(name: str) -> Variable | None:
    colours = np.zeros((_ROWS, 3), np.uint8)
    if name in _CLASSES:
        colours[: len(_CLASSES[name])] = [list(bytes.fromhex(code)) for code in _CLASSES[name]]
    elif name in _RAMPS:
        codes, shares = _RAMPS[name]
        for n, part in enumerate(zip(*map(bytes.fromhex, codes), strict=True)):
            colours[:, n] = np.interp(np.linspace(0, 1, _ROWS), shares, part)
    else:
        return None
    about = {
        "long_name": f"RGB palette for {name}",
        "colormodel": "RGB",
        "comment": f"The colours of {name}",
    }
    if name in _CLASSES:  # or readers would stretch the rows over the valid range
        about["palette_meanings"] = " ".join(map(str, range(_ROWS)))
    return Variable(colours, about | {"valid_range": np.array([0, 255], "u1")})
