"""The status page's tables. One without rows is left out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from nwcd.daemon.page.markup import text


def alarms(report: dict[str, Any]) -> str:
    rows = [(a["alarm"], a["region"], a["reason"]) for a in report["alarms"]]
    return _table("Alarms", ("Alarm", "Region", "Reason"), rows, "alarms")


def recent_slots(report: dict[str, Any]) -> str:
    rows = [
        (
            s["slot"],
            f"{s['region']} (sounder)" if s["stream"] == "sounder" else s["region"],
            s["status"],
            f"{s['latency_seconds']:.0f}",
            f"{s['completeness']:.0%}",
            s["winds"],
            s["peak_memory_mb"],
            "; ".join([*(s["lacks"] or ()), *(s["failed_jobs"] or ())]),
        )
        for s in reversed(report["recent"])
    ]
    columns = ("Slot", "Region", "Status", "Latency (s)", "Complete", "Winds", "Memory (MB)")
    return _table("Recent slots", (*columns, "Lacks"), rows, "slots")


def skill(report: dict[str, Any]) -> str:
    rows = [
        (
            s["region"],
            s["field"],
            s["lead"],
            *(
                _number(s[who].get(score))
                for score in ("rmse", "csi")
                for who in ("forecast", "persistence")
            ),
        )
        for s in report["skill"]
    ]
    columns = ("Region", "Field", "Lead (min)", "RMSE", "of persistence", "CSI", "of persistence")
    return _table("Latest skill", columns, rows, "skill")


def ensemble_skill(report: dict[str, Any]) -> str:
    columns = (
        *("Region", "Field", "Lead (min)", "Score"),
        *("of the ensemble", "of the single forecast", "of persistence"),
        *("Spread over error", "Reliability error"),
    )
    rows = [_ensemble_row(score) for score in report.get("ensemble_skill", ())]
    return _table("Latest skill of the ensemble", columns, rows, "ensemble")


def rejected_files(report: dict[str, Any]) -> str:
    rows = [(r["file"], r["reason"]) for r in reversed(report["rejected"])]
    return _table("Rejected files", ("File", "Reason"), rows, "rejected")


def _ensemble_row(score: dict[str, Any]) -> tuple[Any, ...]:
    name = "CRPS" if score.get("crps") else "Brier"
    beside = score[name.lower()]
    if score.get("scored_as") == "normal":
        name += ", as a normal distribution"
    return (
        score["region"],
        score["field"],
        score["lead"],
        name,
        *(_number(beside.get(who), 3) for who in ("ensemble", "single", "persistence")),
        _number(score.get("spread_over_error")),
        _number(score.get("reliability_error")),
    )


def _table(heading: str, columns: Sequence[str], rows: Sequence[Iterable[Any]], name: str) -> str:
    def cell(value: Any) -> str:
        style = f' class="{value}"' if value in ("ok", "degraded", "failed") else ""
        return f"<td{style}>{text(value)}</td>"

    if not rows:
        return ""
    head = "".join(f"<th>{column}</th>" for column in columns)
    body = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return (
        f'<h2>{heading}</h2><div class="table" id="{name}" tabindex="0">'
        f"<table><tr>{head}</tr>\n{body}</table></div>"
    )


def _number(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:.{decimals}f}"
