"""Holds one lead of an ensemble's file against its observation."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nwcd.io.netcdf.forecast_reader import CLOUD_PROBABILITY, ForecastFile
from nwcd.model.arrays import Array
from nwcd.verify import ensemble_scores as scoring

_ROWS_AT_ONCE = 256  # so that the members of a whole disk need not fit in memory


class Method(NamedTuple):
    """How an ensemble is scored. Only sums of the same method can be added."""

    members: int
    scored_as: str  # "members", "normal" or "probability"

    @classmethod
    def of(cls, file: ForecastFile) -> Method:
        if file.main == CLOUD_PROBABILITY:
            return cls(file.members, "probability")
        return cls(file.members, "members" if file.has(file.quantity) else "normal")

    def scores(self, sums: Array) -> dict[str, Any]:
        if self.scored_as == "probability":
            return self._asdict() | scoring.probability_scores(sums)
        return self._asdict() | scoring.spread_scores(sums)


def tally_ensemble(file: ForecastFile, lead: int, single: Array | None, observed: Array) -> Array:
    """Return the sums for `Method.scores`."""
    mean = file.at(lead).values()
    persistence = file.at(0).values()
    if file.main == CLOUD_PROBABILITY:
        return scoring.tally_probability(mean, single, persistence, observed)
    spread = file.at(lead, f"{file.quantity}_spread").values()
    crps = np.empty_like(mean)
    for start in range(0, len(mean), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        if file.has(file.quantity):
            members = file.members_at(lead, rows).values()
            crps[rows] = scoring.crps_of_members(members, observed[rows])
        else:
            crps[rows] = scoring.crps_of_normal(mean[rows], spread[rows], observed[rows])
    return scoring.tally_spread(crps, mean, spread, single, persistence, observed)
