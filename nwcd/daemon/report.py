"""What the journal keeps of a job's result, so that its slot can be summed up after a restart."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from nwcd.products.contract import Figures

_VERSION = 2  # version 1 does not name itself


@dataclass(frozen=True, kw_only=True)
class Report:
    outputs: Sequence[str] = ()  # file names
    figures: Figures = Figures()
    degraded: Sequence[str] = ()
    peak_mb: float = 0.0

    def to_json(self) -> str:
        return json.dumps({"version": _VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        figures = stored.pop("figures", {})
        if stored.pop("version", 1) == 1:
            figures = _figures_of_version_1(figures)
        return cls(figures=Figures(**figures), **stored)


def _figures_of_version_1(stored: Mapping[str, float]) -> dict[str, Any]:
    """Version 1 has the keys `winds`, `winds_<channel>` and `lost_<channel>`."""
    figures: dict[str, Any] = {}
    for key, value in stored.items():
        kind, _, channel = key.partition("_")
        if kind == "lost":
            figures["lost_share"] = value
        elif channel:
            figures["winds_by_channel"] = {channel: value}
        else:
            figures["winds"] = value
    return figures
