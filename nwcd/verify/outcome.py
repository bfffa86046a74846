"""Says whether a forecast beat persistence, lost to it, or did neither by enough to matter."""

from __future__ import annotations

from nwcd.verify.scores import Scores

_FEWEST_PIXELS = 1000  # about one cloud system
_TIED_SHARE = 0.05  # of persistence's error
# In a clear or still scene both errors are noise, and their ratio says nothing. So differences in
# RMSE up to these, in the variable's unit, are ties too.
_TIED_RMSE = {
    "brightness_temperature": 0.1,
    "reflectance": 0.5,
    "ctth_pres": 500.0,
    "ctth_alti": 100.0,
    "ctth_tempe": 0.5,
    "pc": 1.0,
    "pcph": 1.0,
}
_TIED_RMSE_OF_OTHERS = 0.1
_TIED_WRONG_CLASSES = 0.01  # as a share of the pixels


def outcome(variable: str, pixels: int, forecast: Scores, persistence: Scores) -> str:
    """Return "won", "tied" or "lost": by RMSE, or for classes by the share that is wrong."""
    if "accuracy" in forecast:
        noise = _TIED_WRONG_CLASSES
    else:
        noise = _TIED_RMSE.get(variable, _TIED_RMSE_OF_OTHERS)
    excess = _error(forecast) - _error(persistence)
    if pixels < _FEWEST_PIXELS or abs(excess) <= max(noise, _TIED_SHARE * _error(persistence)):
        return "tied"
    return "lost" if excess > 0 else "won"


def _error(scores: Scores) -> float:
    if "accuracy" in scores:
        return 1 - (scores["accuracy"] or 0)
    return scores["rmse"] or 0
