"""Verifies forecast files against the analyses of later slots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from nwcd.io.netcdf.forecast_reader import ForecastFile, open_forecast
from nwcd.io.netcdf.product_header import read_header
from nwcd.io.netcdf.product_reader import WrongGridError, read_product
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.product import MAIN_VARIABLES
from nwcd.verify.scores import Criterion, scores, tally


class Archive:
    """Forecast files, whose lead 0 is an observation too, and product files."""

    def __init__(self, paths: Iterable[Path], refuse: Callable[[InputError], None]) -> None:
        self._refuse = refuse
        self.forecasts: dict[tuple[str, str, str, datetime], Path] = {}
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
                        self.forecasts[file.satellite, file.region, file.field, file.slot] = path
            except InputError as error:
                refuse(error)

    def observation(self, forecast: ForecastFile, lead: int, name: str = "") -> Array | None:
        time = forecast.slot + timedelta(minutes=lead)
        name = name or forecast.main
        try:
            if path := self.forecasts.get(
                (forecast.satellite, forecast.region, forecast.field, time)
            ):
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
        sums: dict[tuple[str, str, int, Criterion], Array] = {}
        slots = Counter[tuple[str, str, int, Criterion]]()
        wanted = {name.upper() for name in fields}
        for (satellite, region, field, slot), path in sorted(self.forecasts.items()):
            if not span[0] <= slot <= span[1] or (wanted and field.upper() not in wanted):
                continue
            try:
                with open_forecast(path) as file:
                    criterion = Criterion.usual(satellite, field, file.main)
                    persistence = file.at(0).values()
                    criterion = criterion if threshold is None else criterion.at(threshold)
                    for lead in file.leads[1:]:
                        if (observed := self.observation(file, lead)) is not None:
                            key = region, field, lead, criterion
                            sums[key] = sums.get(key, np.zeros(1)) + tally(
                                file.at(lead).values(), persistence, observed, criterion
                            )
                            slots[key] += 1
            except InputError as error:
                self._refuse(error)
        for key in sorted(sums, key=lambda key: key[:3]):
            pixels, forecast, plain = scores(sums[key], key[3])
            heading = {"region": key[0], "field": key[1], "lead": key[2], "threshold": str(key[3])}
            yield heading | {
                "slots": slots[key],
                "pixels": pixels,
                "forecast": forecast,
                "persistence": plain,
            }


def files_under(export: Path, field: str = "*", region: str = "*") -> list[Path]:
    """Return the forecasts in an export folder, and the products that can verify them."""
    found = list(export.glob(f"EXIM/S_NWC_EXIM-{field}_*_{region}-*Z.nc"))
    return sorted(
        [
            *found,
            *(
                path
                for name in MAIN_VARIABLES
                if field in ("*", name)
                for path in export.glob(f"{name}/S_NWC_{name}_*Z.nc")
            ),
        ]
    )
