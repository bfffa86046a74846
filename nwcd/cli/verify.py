"""`nwcd verify`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, Refusals, RootOption, parse_time
from nwcd.model.errors import NwcdError

_SCORES = ("rmse", "bias", "csi", "fss")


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

    rows = list(
        Archive(files or files_under(root / "export"), refusals).verify(
            span, field or (), threshold
        )
    )
    if not rows:
        raise NwcdError(
            f"nothing to verify: no forecast {'given' if files else f'in {root}/export'} has been"
            f" followed by its observation"
        )
    print(json.dumps({"format_version": 1, "scores": rows}, indent=1) if as_json else _table(rows))
    if plot:
        from nwcd.plot.canvas import save
        from nwcd.plot.images import draw_scores

        save(draw_scores(rows), plot)
    raise typer.Exit(int(refusals.count > 0))


def _table(rows: list[dict[str, Any]]) -> str:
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
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3f}"
