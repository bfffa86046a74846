"""What the fit of cloud tops takes, works on and gives."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

F = np.float32
LEVELS = 16  # for each phase, from the lowest up
SLOTS = 7  # for channels; the first is the window
WATER = 0
ICE = 1
LAYERED = 2  # ice over a lower cloud: the third hypothesis, on the levels of ice
PHASES = 2
HYPOTHESES = 3

# What the model gives at one place. Radiances are in the bands' units.
COLUMN = np.dtype(
    [
        ("opaque", F, (PHASES, SLOTS, LEVELS)),
        ("per_kelvin", F, (PHASES, SLOTS, LEVELS)),  # its change with the cloud's temperature
        ("absorbed", F, (PHASES, SLOTS, LEVELS)),  # by the gas above, as a share
        ("step_k", F, (PHASES, LEVELS)),  # the change of temperature from level to level
        ("prior", F, (PHASES, LEVELS)),
        ("aloft", F, (LEVELS,)),  # from 0 to 1: whether a level of water lies above an inversion
        ("skin_share", F),  # of the window's bias in clear sky; the rest is the vapour's
        ("clear", F, (SLOTS,)),
        ("clear_per_kelvin", F, (SLOTS,)),  # its change with the skin's temperature
    ]
)
# How a channel sees cloud and ground. `bend` and `size` weigh t (1 - t) and t (1 - t)^4.
CHANNEL = np.dtype(
    [
        ("bend", F, (PHASES, 2)),  # the channel's transmittance less the window's
        ("size", F, (PHASES, 2)),  # the change of that with one deviation of the particles' size
        ("opaque_error_k", F, (PHASES,)),
        ("noise_k", F),
        ("noise_radiance", F),
        ("gas_error_k", F),  # of the clear sky, from humidity
        ("land_error_k", F),  # of the clear sky, from the land's emissivity
    ]
)
# The fit's scratch. Radiances are divided by the Planck function's slope at the pixel's own
# brightness temperature, so they are in kelvin.
WORK = np.dtype(
    [(name, F, (SLOTS,)) for name in ("seen", "scale", "below", "below_per_kelvin", "bias")]
    + [(name, F, (SLOTS,)) for name in ("noise", "gas", "ground")]  # variances
    + [(name, F, (LEVELS,)) for name in ("t", "t_error", "cloud_error", "weight", "determinant")]
    + [(name, F, (2, LEVELS)) for name in ("shape", "shape_slope")]
    # Sums over the channels of products of the residual (r) and the four unknowns' effects.
    + [(name, F, (LEVELS,)) for name in ("rr", "rt", "rc", "rb", "rs", "tt", "tc", "tb", "ts")]
    + [(name, F, (LEVELS,)) for name in ("cc", "cb", "cs", "bb", "bs", "ss")]
    + [(name, F, (LEVELS,)) for name in ("level", "spread", "offset", "warming", "misfit")]
)
# Sums over one hypothesis's levels, weighted by their evidence. `under` and `aloft` part them
# at an inversion.
SUMMARY = np.dtype(
    [(name, F) for name in ("evidence", "level", "square", "emissivity", "offset", "warming")]
    + [(name, F) for name in ("misfit", "under", "under_level", "under_square")]
    + [(name, F) for name in ("aloft", "aloft_level", "aloft_square")]
)


class Fit(IntEnum):
    """The planes of the result. Those of water are followed by those of ice."""

    LEVEL = 0  # fractional, among the phase's levels
    VARIANCE = 2  # of the level
    EMISSIVITY = 4
    OFFSET_K = 6  # of the cloud's temperature from the model's at that level
    ICE_ODDS = 8  # as a logarithm
    LAYERED = 9  # the probability of a lower layer, if the top is ice
    LOWER_LEVEL = 10  # among the levels of water
    MISFIT = 11  # chi-square for each channel
    # An inversion gives water two answers. The planes above hold that in or under it.
    ALOFT_LEVEL = 12
    ALOFT_VARIANCE = 13
    ALOFT_ODDS = 14  # as a logarithm
