"""`nwcd verify`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, Refusals, RootOption, parse_time
from nwcd.model.errors import NwcdError

_SCORES = ("rmse", "bias", "csi", "fss")
_ENSEMBLE_COLUMNS = ("region", "field", "lead", "slots", "members")
_CRPS_SOURCES = {"members": "the members", "normal": "mean and spread, as a normal distribution"}


def verify(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Forecasts and later products.",
            show_default="all in ROOT/export",
        ),
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
    first: Annotated[
        str,
        typer.Option(
            "--from", metavar="TIME", help="The first forecast's slot.", show_default=False
        ),
    ] = "1970-01-01",
    last: Annotated[
        str,
        typer.Option("--to", metavar="TIME", help="The last forecast's slot.", show_default=False),
    ] = "9999-01-01",
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this channel or product; repeatable."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="For CSI and FSS, in the field's unit.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the scores.")] = None,
) -> None:
    """Score forecasts by lead against later slots, beside persistence."""
    span = (parse_time("--from", first), parse_time("--to", last))
    refusals = Refusals()
    from nwcd.verify.archive import Archive, files_under

    archive = Archive(files or files_under(root / "export"), refusals)
    rows = list(archive.verify(span, field or (), threshold))
    ensembles = list(archive.verify_ensembles(span, field or ()))
    if not rows and not ensembles:
        raise NwcdError(
            f"nothing to verify: no forecast {'given' if files else f'in {root}/export'} has been"
            f" followed by its observation"
        )
    if as_json:
        print(json.dumps({"format_version": 1, "scores": rows, "ensembles": ensembles}, indent=1))
    else:
        tables = (_single_lines(rows), _spread_lines(ensembles), _probability_lines(ensembles))
        print("\n\n".join(_table(lines) for lines in tables if len(lines) > 1))
    if plot:
        from nwcd.plot.canvas import save
        from nwcd.plot.skill import draw_skill

        save(draw_skill(rows, ensembles), plot)
    raise typer.Exit(int(refusals.count > 0))


def _single_lines(rows: list[dict[str, Any]]) -> list[list[str]]:
    lines = [
        [
            "region",
            "field",
            "lead",
            "slots",
            *(f"{name.upper()} (persistence)" for name in _SCORES),
            "event",
        ]
    ]
    for row in rows:
        pairs = (
            "{} ({})".format(*(_number(row[who][name]) for who in ("forecast", "persistence")))
            for name in _SCORES
        )
        lines.append(
            [
                row["region"],
                row["field"],
                f"+{row['lead']}",
                str(row["slots"]),
                *pairs,
                row["threshold"],
            ]
        )
    return lines


def _spread_lines(rows: list[dict[str, Any]]) -> list[list[str]]:
    scores = ("CRPS (single, persistence)", "spread", "RMSE of mean", "spread/RMSE", "CRPS from")
    lines = [[*_ENSEMBLE_COLUMNS, *scores]]
    for row in rows:
        if "crps" in row:
            numbers = (_number(row[name]) for name in ("spread", "rmse", "spread_over_error"))
            source = _CRPS_SOURCES[row["scored_as"]]
            lines.append([*_ensemble_cells(row, "crps"), *numbers, source])
    return lines


def _probability_lines(rows: list[dict[str, Any]]) -> list[list[str]]:
    lines = [[*_ENSEMBLE_COLUMNS, "Brier (single, persistence)", "reliability error"]]
    for row in rows:
        if "brier" in row:
            lines.append([*_ensemble_cells(row, "brier"), _number(row["reliability_error"])])
    return lines


def _ensemble_cells(row: dict[str, Any], score: str) -> list[str]:
    beside = (_number(row[score][who]) for who in ("ensemble", "single", "persistence"))
    return [
        row["region"],
        row["field"],
        f"+{row['lead']}",
        str(row["slots"]),
        str(row["members"]),
        "{} ({}, {})".format(*beside),
    ]


def _table(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3f}"
