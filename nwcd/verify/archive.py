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


class Archive:
    """Forecast files, whose lead 0 is an observation too, and product files."""

    def __init__(self, paths: Iterable[Path], refuse: Callable[[InputError], None]) -> None:
        self._refuse = refuse
        self.forecasts: dict[_ForecastKey, Path] = {}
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
                        self.forecasts[own] = path
            except InputError as error:
                refuse(error)

    def observation(self, forecast: ForecastFile, lead: int, name: str = "") -> Array | None:
        time = forecast.slot + timedelta(minutes=lead)
        name = name or forecast.main
        key = _ForecastKey(forecast.satellite, forecast.region, forecast.field, time)
        try:
            if path := self.forecasts.get(key):
                with open_forecast(path) as later:
                    return later.at(0, name).values() if later.grid.matches(forecast.grid) else None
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
        start, end = span
        wanted = {name.upper() for name in fields}
        for (satellite, region, field, slot), path in sorted(self.forecasts.items()):
            if not start <= slot <= end or (wanted and field.upper() not in wanted):
                continue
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


def files_under(export: Path, field: str = "*", region: str = "*") -> list[Path]:
    """Return the forecasts in an export folder, and the products that can verify them."""
    found = list(export.glob(f"EXIM/S_NWC_EXIM-{field}_*_{region}-*Z.nc"))
    for name in MAIN_VARIABLES:
        if field in ("*", name):
            found.extend(export.glob(f"{name}/S_NWC_{name}_*Z.nc"))
    return sorted(found)
