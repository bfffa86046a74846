"""The status report as Prometheus metrics: in a file, and on a port if one is configured."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nwcd.model.events.daemon import ALARMS

_COUNTED = (
    "slot_done",
    "slot_failed",
    "slot_missing",
    "job_failed",
    "job_retry",
    "input_rejected",
    "dissemination_failed",
)
# Of each region's last slot: the metric, its meaning, the summary's field and a factor.
_OF_SLOTS = (
    ("end_timestamp_seconds", "When it ended", "ended", 1),
    ("latency_seconds", "From its last input to its last product", "latency_seconds", 1),
    ("completeness_ratio", "The share of its pixels that are valid", "completeness", 1),
    ("winds", "The winds kept", "winds", 1),
    ("peak_memory_bytes", "The memory of its largest job", "peak_memory_mb", 1 << 20),
)
# Of each ensemble's last verification: the metric, the log line's field and the meaning.
_OF_ENSEMBLES = (
    ("crps_ratio", "crps", "CRPS over the single forecast's mean absolute error"),
    ("spread_ratio", "spread_over_error", "Spread over the RMSE of the mean"),
    ("brier_ratio", "brier", "Brier score over that of the single forecast"),
    ("reliability_error", "reliability_error", "Largest gap between probability and frequency"),
)


class Metrics(Collector):
    def __init__(self) -> None:
        self._families: list[Metric] = []
        self._registry = CollectorRegistry()
        self._server: Any = None
        self._registry.register(self)
        self._place: tuple[str, int | None] | None = None

    def collect(self) -> list[Metric]:
        return self._families

    def update(self, report: dict[str, Any]) -> str:
        self._families = list(_families(report))
        return generate_latest(self._registry).decode()

    def serve(self, address: str, port: int | None) -> None:
        """Listen there, or nowhere. Raises OSError."""
        if (address, port) != self._place:
            if self._server:
                self._server.shutdown()
                self._server.server_close()
            self._server = self._place = None
            if port:
                self._server = start_http_server(port, address, self._registry)[0]
            self._place = address, port


def _families(report: dict[str, Any]) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "nwcd_report_timestamp_seconds", "When the main loop last reported", time.time()
    )
    yield GaugeMetricFamily(
        "nwcd_healthy", "1 if `nwcd status` says healthy", report["state"] == "healthy"
    )
    yield GaugeMetricFamily(
        "nwcd_slots_waiting", "Slots that have files and have not started", report["waiting"]
    )
    yield GaugeMetricFamily(
        "nwcd_products_unsent", "Products in line for dissemination", report["unsent"]
    )
    yield GaugeMetricFamily(
        "nwcd_disk_free_bytes", "Free space under the root", report["free_gb"] * 1e9
    )
    yield GaugeMetricFamily(
        "nwcd_memory_bytes", "Resident memory, workers included", report["memory_mb"] << 20
    )
    alarms = GaugeMetricFamily("nwcd_alarm", "1 while the alarm is raised", labels=["alarm"])
    for name in ALARMS:
        alarms.add_metric([name], any(raised["alarm"] == name for raised in report["alarms"]))
    yield alarms
    counts = CounterMetricFamily("nwcd_events", "Lines of the log", labels=["event"])
    for name in _COUNTED:
        counts.add_metric([name], report["events"].get(name, 0))
    yield counts
    in_order = sorted(report["recent"], key=lambda slot: slot["slot"])
    last = {slot["region"]: slot for slot in in_order if slot["stream"] == "imager"}
    for name, meaning, field, factor in _OF_SLOTS:
        family = GaugeMetricFamily(f"nwcd_last_slot_{name}", meaning, labels=["region"])
        for region, slot in last.items():
            if slot.get(field) is not None:
                family.add_metric([region], slot[field] * factor)
        yield family
    skill = GaugeMetricFamily(
        "nwcd_forecast_error_ratio",
        "RMSE over that of persistence",
        labels=["region", "field", "lead"],
    )
    for score in report["skill"]:
        if score["persistence"].get("rmse"):
            ratio = score["forecast"]["rmse"] / score["persistence"]["rmse"]
            skill.add_metric([score["region"], score["field"], str(score["lead"])], ratio)
    yield skill
    yield from _ensemble_families(report["ensemble_skill"])


def _ensemble_families(scores: list[dict[str, Any]]) -> Iterator[Metric]:
    labels = ["region", "field", "lead"]
    for name, field, meaning in _OF_ENSEMBLES:
        family = GaugeMetricFamily(f"nwcd_ensemble_{name}", meaning, labels=labels)
        for score in scores:
            value = score.get(field)
            if isinstance(value, dict):
                value = value["ensemble"] / value["single"] if value["single"] else None
            if value is not None:
                family.add_metric([str(score[label]) for label in labels], value)
        yield family
