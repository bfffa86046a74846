"""The static status page. All text passes through `_text`, so none can become markup."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="60">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src 'self' file:; style-src 'unsafe-inline'">
<style>
body { font: 15px system-ui, sans-serif; margin: 1.5rem; color: #1c2733; background: #fff }
table { border-collapse: collapse }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #d5dbe1 }
img { max-width: min(100%, 46rem); margin: 0 1rem 1rem 0; vertical-align: top }
.healthy, .ok { color: #17692f } .degraded, .starting { color: #8a5a00 }
.failed, .stopped { color: #b3261e }
</style>"""


def render_page(report: dict[str, Any], pictures: Sequence[str]) -> str:
    title = _text(f"nwcd {report['satellite']}")
    state = _text(report["state"])
    slots = [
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
    skill = [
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
    parts = [
        f"{_HEAD}<title>{title}</title></head><body><h1>{title}: <span"
        f' class="{state}">{state}</span></h1>',
        f"<p>Written at {_text(report['updated'])}; if that is old, the daemon is down."
        f" {report['waiting']} slots waiting,"
        f" {report['running']} running, {report['free_gb']} GB free.</p>",
        _table(
            "Alarms",
            ("Alarm", "Region", "Reason"),
            [(a["alarm"], a["region"], a["reason"]) for a in report["alarms"]],
        ),
        "<h2>Latest pictures</h2>" if pictures else "",
        *(f'<img src="{quote(name)}" alt="{_text(name)}">' for name in pictures),
        _table(
            "Recent slots",
            (
                "Slot",
                "Region",
                "Status",
                "Latency (s)",
                "Complete",
                "Winds",
                "Memory (MB)",
                "Lacks",
            ),
            slots,
        ),
        _table(
            "Latest skill",
            ("Region", "Field", "Lead (min)", "RMSE", "of persistence", "CSI", "of persistence"),
            skill,
        ),
        _table(
            "Latest skill of the ensemble",
            (
                *("Region", "Field", "Lead (min)", "Score"),
                *("of the ensemble", "of the single forecast", "of persistence"),
                *("Spread over error", "Reliability error"),
            ),
            [_ensemble_row(score) for score in report.get("ensemble_skill", ())],
        ),
        _table(
            "Rejected files",
            ("File", "Reason"),
            [(r["file"], r["reason"]) for r in reversed(report["rejected"])],
        ),
        "</body></html>\n",
    ]
    return "\n".join(filter(None, parts))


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


def _table(heading: str, columns: Sequence[str], rows: Sequence[Iterable[Any]]) -> str:
    def cell(value: Any) -> str:
        style = f' class="{value}"' if value in ("ok", "degraded", "failed") else ""
        return f"<td{style}>{_text(value)}</td>"

    head = "".join(f"<th>{name}</th>" for name in columns)
    body = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<h2>{heading}</h2><table><tr>{head}</tr>\n{body}</table>" if rows else ""


def _number(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def _text(value: Any) -> str:
    return "" if value is None else html.escape(str(value).encode(errors="replace").decode())
