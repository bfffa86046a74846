"""Verifies forecast files against the analyses of later slots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from nwcd.io.netcdf.forecast_reader import ForecastFile, open_forecast
from nwcd.io.netcdf.product_header import read_header
from nwcd.io.netcdf.product_reader import WrongGridError, read_product
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.product import MAIN_VARIABLES
from nwcd.verify.ensemble_files import Method, tally_ensemble
from nwcd.verify.scores import Criterion, scores, tally


class _ForecastKey(NamedTuple):
    satellite: str
    region: str
    field: str
    slot: datetime


class _Group(NamedTuple):
    """What is scored together."""

    region: str
    field: str
    lead: int
    criterion: Criterion


class _EnsembleGroup(NamedTuple):
    region: str
    field: str
    method: Method
    lead: int


class Archive:
    """Forecast files, whose lead 0 is an observation too, and product files."""

    def __init__(self, paths: Iterable[Path], refuse: Callable[[InputError], None]) -> None:
        self._refuse = refuse
        self.forecasts: dict[_ForecastKey, Path] = {}
        self.ensembles: dict[_ForecastKey, Path] = {}
        self._products: dict[tuple[str, str, datetime], list[Path]] = {}
        for path in paths:
            try:
                if not path.name.startswith("S_NWC_EXIM-"):
                    header = read_header(path)
                    if not header.forecast:
                        key = (header.satellite, header.name, header.slot)
                        self._products.setdefault(key, []).append(path)
                    continue
                with open_forecast(path) as file:
                    if 0 in file.leads:
                        own = _ForecastKey(file.satellite, file.region, file.field, file.slot)
                        kind = self.ensembles if file.members else self.forecasts
                        kind[own] = path
            except InputError as error:
                refuse(error)

    def observation(self, forecast: ForecastFile, lead: int, name: str = "") -> Array | None:
        time = forecast.slot + timedelta(minutes=lead)
        if name in ("", forecast.main):
            name = forecast.quantity
        key = _ForecastKey(forecast.satellite, forecast.region, forecast.field, time)
        try:
            path = self.forecasts.get(key)
            if forecast.members:
                if name != forecast.quantity:  # a spread is not observed
                    return None
                path = path or self.ensembles.get(key)
            if path:
                with open_forecast(path) as later:
                    if not later.grid.matches(forecast.grid):
                        return None
                    return later.at(0, later.main if later.members else name).values()
            for path in self._products.get((forecast.satellite, forecast.field, time), ()):
                try:
                    found = read_product(path, forecast.grid).variables.get(name)
                except WrongGridError:
                    continue
                return found.values() if found else None
        except InputError as error:
            self._refuse(error)
        return None

    def verify(
        self, span: tuple[datetime, datetime], fields: Iterable[str], threshold: float | None
    ) -> Iterator[dict[str, Any]]:
        """Yield the scores of each region, field and lead, over all slots' pixels together."""
        sums: dict[_Group, Array] = {}
        slots = Counter[_Group]()
        for (satellite, region, field, _), path in _chosen(self.forecasts, span, fields):
            try:
                with open_forecast(path) as file:
                    criterion = Criterion.usual(satellite, field, file.main)
                    persistence = file.at(0).values()
                    if threshold is not None:
                        criterion = criterion.at(threshold)
                    for lead in file.leads[1:]:
                        observed = self.observation(file, lead)
                        if observed is None:
                            continue
                        group = _Group(region, field, lead, criterion)
                        added = tally(file.at(lead).values(), persistence, observed, criterion)
                        sums[group] = sums.get(group, 0) + added
                        slots[group] += 1
            except InputError as error:
                self._refuse(error)
        for group in sorted(sums, key=lambda group: (group.region, group.field, group.lead)):
            pixels, forecast, plain = scores(sums[group], group.criterion)
            yield {
                "region": group.region,
                "field": group.field,
                "lead": group.lead,
                "threshold": str(group.criterion),
                "slots": slots[group],
                "pixels": pixels,
                "forecast": forecast,
                "persistence": plain,
            }

    def verify_ensembles(
        self, span: tuple[datetime, datetime], fields: Iterable[str]
    ) -> Iterator[dict[str, Any]]:
        """Yield the ensembles' scores likewise, beside the single forecast's where it is given."""
        sums: dict[_EnsembleGroup, Array] = {}
        slots = Counter[_EnsembleGroup]()
        for key, path in _chosen(self.ensembles, span, fields):
            try:
                with open_forecast(path) as file:
                    for lead in file.leads[1:]:
                        observed = self.observation(file, lead)
                        if observed is None:
                            continue
                        group = _EnsembleGroup(key.region, key.field, Method.of(file), lead)
                        added = tally_ensemble(file, lead, self._single(key, file, lead), observed)
                        sums[group] = sums.get(group, 0) + added
                        slots[group] += 1
            except InputError as error:
                self._refuse(error)
        for group in sorted(sums):
            yield {
                "region": group.region,
                "field": group.field,
                "lead": group.lead,
                "slots": slots[group],
                **group.method.scores(sums[group]),
            }

    def _single(self, key: _ForecastKey, ensemble: ForecastFile, lead: int) -> Array | None:
        if path := self.forecasts.get(key):
            with open_forecast(path) as file:
                if lead in file.leads and file.grid.matches(ensemble.grid):
                    return file.at(lead).values()
        return None


def _chosen(
    files: dict[_ForecastKey, Path], span: tuple[datetime, datetime], fields: Iterable[str]
) -> Iterator[tuple[_ForecastKey, Path]]:
    start, end = span
    wanted = {name.upper() for name in fields}
    for key, path in sorted(files.items()):
        if start <= key.slot <= end and (not wanted or key.field.upper() in wanted):
            yield key, path


def files_under(export: Path, field: str = "*", region: str = "*") -> list[Path]:
    """Return the forecasts in an export folder, and the products that can verify them."""
    found = list(export.glob(f"EXIM/S_NWC_EXIM-{field}_*_{region}-*Z.nc"))
    for name in MAIN_VARIABLES:
        if field in ("*", name):
            found.extend(export.glob(f"{name}/S_NWC_{name}_*Z.nc"))
    return sorted(found)
