"""Which NWP run is the retrieval's forecast, and which its truth."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from nwcd.io.nwp.choice import brackets
from nwcd.io.nwp.model_files import UsableNwp, read_first_usable
from nwcd.io.nwp.ranking import Bracket
from nwcd.io.nwp.steps import steps_of
from nwcd.model.errors import InputError
from nwcd.model.scene import Geometry
from nwcd.products.contract import Request

_AS_GOOD_AS_NOW = timedelta(hours=1)  # a lone analysis stands for the times this near


class Atmospheres:
    def __init__(self, request: Request, geometry: Geometry, rejected: list[InputError]) -> None:
        self._config = request.config
        self._settings = request.config.sounder.local_sshai
        self._cache = request.layout.cache
        self._steps = steps_of(request.files)
        self._geometry = geometry
        self._rejected = rejected

    def forecasts(self, time: datetime) -> list[Bracket]:
        """Newer runs are left out, so that a window's forecast is the same live and afterwards."""
        newest = time - timedelta(hours=self._settings.forecast_age_hours)
        steps = [step for step in self._steps if step.run <= newest]
        return list(brackets(steps, time, self._config, winds=False))

    def analyses(self, time: datetime) -> list[Bracket]:
        """Return recent analyses of that day, each carried to the time by its own run's steps."""
        oldest = time - timedelta(hours=self._settings.analysis_age_hours)
        steps = [
            step
            for step in self._steps
            if oldest <= step.run <= time + _AS_GOOD_AS_NOW and step.run.date() <= time.date()
        ]
        return [
            bracket
            for bracket in brackets(steps, time, self._config, winds=False)
            if not (bracket.incomplete or bracket.perturbed)
            and (
                bracket.before is not bracket.after
                or abs(bracket.before.valid - time) <= _AS_GOOD_AS_NOW
            )
        ]

    def read(self, choices: list[Bracket], time: datetime) -> UsableNwp | None:
        return read_first_usable(
            choices,
            time,
            self._geometry,
            self._config,
            self._rejected,
            cache=self._cache,
            also_pa=100.0 * np.array(self._config.sounder.levels_hpa),
        )
