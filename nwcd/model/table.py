"""Tables held as frozen dataclasses of equally long arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from nwcd.model.arrays import Array


def column(dtype: str, missing: float | str | None = None) -> Any:
    """Declare a column. Unless given, missing is NaN for floats and the largest integer."""
    kind = np.dtype(dtype)
    if missing is None:
        missing = np.nan if kind.kind == "f" else np.iinfo(dtype).max
    return field(metadata={"dtype": kind, "missing": missing})


@dataclass(frozen=True)
class Table:
    @classmethod
    def of(cls, count: int, **given: Any) -> Self:
        """Make a table from arrays or scalars. Columns that are not given are missing."""
        made = {}
        for entry in fields(cls):
            dtype = entry.metadata["dtype"]
            values = np.asarray(given.pop(entry.name, entry.metadata["missing"]), dtype)
            made[entry.name] = values if values.shape == (count,) else np.full(count, values, dtype)
        if given:
            raise TypeError(f"{cls.__name__} has no column {', '.join(given)}")
        return cls(**made)

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        if not tables:
            return cls.of(0)
        names = [entry.name for entry in fields(cls)]
        return cls(**{name: np.concatenate([getattr(t, name) for t in tables]) for name in names})

    def columns(self) -> dict[str, Array]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def take(self, rows: Array | slice) -> Self:
        """Return the rows chosen by a mask, indices or a slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            rows = np.flatnonzero(rows)  # once, rather than for each column
        return type(self)(**{name: values[rows] for name, values in self.columns().items()})

    def with_columns(self, **changed: Any) -> Self:
        return self.of(len(self), **(self.columns() | changed))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))
