"""The watch for forecasts that lose to persistence, slot after slot."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from nwcd.daemon.alarms import Alarms

_POINTS = {"won": 1, "tied": 0, "lost": -1}


class Losses:
    """A field loses a slot if more of its leads lost than won. Any other slot ends its run."""

    def __init__(self, alarms: Alarms) -> None:
        self._alarms = alarms
        # By region and slot: the points of each field and lead, until the slot ends.
        self._points: dict[tuple[str, str], dict[tuple[str, int], int]] = defaultdict(dict)
        # By region, then slot: the fields that lost. Slots may end out of order, or twice.
        self._losers: dict[str, dict[str, set[str]]] = defaultdict(dict)

    def verified(self, line: Mapping[str, Any]) -> None:
        """Learn from the fields of a `forecast_verified` line."""
        points = self._points[line["region"], line["slot"]]
        points[line["field"], line["lead"]] = _POINTS[line["outcome"]]

    def slot_ended(self, region: str, slot: str, *, failed: bool, limit: int) -> None:
        """Raise or clear the alarm. A failed slot says nothing of the forecasts."""
        balance = Counter[str]()
        for (field, _), points in self._points.pop((region, slot), {}).items():
            balance[field] += points
        if failed:
            return
        losers = self._losers[region]
        losers[slot] = {field for field, points in balance.items() if points < 0}
        while len(losers) > limit:
            del losers[min(losers)]
        reason = ""
        if len(losers) == limit > 0 and (fields := set.intersection(*losers.values())):
            reason = (
                f"forecasts of {', '.join(sorted(fields))} lost to persistence in every slot"
                f" from {min(losers)} to {max(losers)}"
            )
        self._alarms.set("poor_forecasts", reason, region)
