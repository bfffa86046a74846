"""`nwcd validate`."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from nwcd.model.errors import ConfigError

if TYPE_CHECKING:
    from nwcd.config.validation import ValidationSettings

_AGAINST = "--against"
_PICTURE_FORMATS = (".png", ".pdf", ".svg", ".jpg")
_BEST_QUALITY = 100
# Each statistic's heading and format.
_COLUMNS = {
    "count": ("NC", "d"),
    "speed": ("SPD m/s", ".2f"),
    "nbias": ("NBIAS", "+z.3f"),
    "nmvd": ("NMVD", ".3f"),
    "nrmsvd": ("NRMSVD", ".3f"),
    "best_fit_count": ("fits", "d"),
    "best_fit_offset_hpa": ("offset hPa", "+z.1f"),
    "best_fit_deviation_hpa": ("SD hPa", ".1f"),
}


class Command(TyperCommand):
    """Lets one `--against` take all files up to the next option, as a shell's glob gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        option = ""
        for argument in args:
            if argument.startswith("-"):
                option = argument.partition("=")[0]
            elif option == _AGAINST and spread[-1] != _AGAINST:
                spread.append(_AGAINST)
            spread.append(argument)
        return super().parse_args(ctx, spread)


def validate(
    winds: Annotated[
        list[Path],
        typer.Argument(
            metavar="WINDS...", readable=False, help="HRW netCDF or BUFR files, or their folders."
        ),
    ],
    against: Annotated[
        list[Path],
        typer.Option(
            _AGAINST,
            metavar="FILE...",
            readable=False,
            help="Sondes (TEMP or PILOT BUFR, IGRA 2, Wyoming text) or other winds (BUFR, HRW"
            " netCDF), or their folders.",
        ),
    ],
    max_distance_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Between a pair.", show_default="150")
    ] = None,
    max_pressure_hpa: Annotated[
        float | None, typer.Option(metavar="HPA", help="Between a pair.", show_default="25")
    ] = None,
    max_time_minutes: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Between a pair.", show_default="60")
    ] = None,
    min_quality: Annotated[
        int,
        typer.Option(
            metavar="PERCENT", min=0, max=_BEST_QUALITY, help="The winds' least quality index."
        ),
    ] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the statistics.")
    ] = None,
) -> None:
    """Compare winds with sondes, or with another producer's winds."""
    if plot and plot.suffix.lower() not in _PICTURE_FORMATS:
        raise ConfigError(f"--plot: end it in {', '.join(_PICTURE_FORMATS)}")
    limits = _limits(
        max_distance_km=max_distance_km,
        max_pressure_hpa=max_pressure_hpa,
        max_time_minutes=max_time_minutes,
    )
    from nwcd.verify.collocation_run import Validation

    validation = Validation(limits, min_quality, _tell)
    validation.run(winds, against)
    report = validation.report()
    print(json.dumps(report, indent=1) if as_json else _text(report))
    if report["no_pairs"]:
        _tell(f"no pairs: {report['no_pairs']}")
    if plot:
        from nwcd.plot.canvas import save
        from nwcd.plot.validation import draw_validation

        save(draw_validation(report), plot)
    raise typer.Exit(1 if report["unread"] else 0)


def _tell(message: str) -> None:
    typer.echo(f"nwcd: {message}", err=True)


def _limits(**options: float | None) -> ValidationSettings:
    from pydantic import ValidationError

    from nwcd.config.validation import ValidationSettings

    given = {name: value for name, value in options.items() if value is not None}
    try:
        return ValidationSettings.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        option = str(fault["loc"][0]).replace("_", "-")
        raise ConfigError(f"--{option}: {fault['msg'].replace('Input', 'it')}") from None


def _text(report: Mapping[str, Any]) -> str:
    parts = [_summary(report)]
    if not report["no_pairs"]:
        by_quality = [row for row in report["statistics_by_quality"] if row["channel"] == "all"]
        parts.append(_table(report["statistics"], ("layer", "channel")))
        parts.append(_table(by_quality, ("layer", "quality")))
        if report["statistics"][0]["best_fit_count"]:
            parts.append(
                "The offset is the wind's pressure less its best fit's: negative is too high."
            )
    return "\n\n".join(parts)


def _summary(report: Mapping[str, Any]) -> str:
    winds = report["winds"]
    limits = report["limits"]
    files = report["references"]
    about_winds = f"Winds: {winds['count']}"
    if winds["first"]:
        about_winds += f", from {winds['first']} to {winds['last']}"
    if winds["repeated"]:
        about_winds += f"; {winds['repeated']} repeats left out"
    if winds["below_quality"]:
        about_winds += f"; {winds['below_quality']} below quality {limits['min_quality']} left out"
    sondes = sum(file["sondes"] for file in files)
    other_winds = sum(file["count"] for file in files if file["kind"] == "winds")
    return (
        f"{about_winds}\n"
        f"Reference files: {len(files)}; sondes: {sondes}; other winds: {other_winds}\n"
        f"Pairs within {limits['max_distance_km']:g} km, {limits['max_pressure_hpa']:g} hPa and"
        f" {limits['max_time_minutes']:g} minutes: {report['statistics'][0]['count']}"
    )


def _table(rows: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> str:
    columns = []
    for label in labels:
        cells = [label, *(row[label] for row in rows)]
        columns.append([cell.ljust(max(map(len, cells))) for cell in cells])
    for name, (heading, form) in _COLUMNS.items():
        cells = [heading, *("-" if row[name] is None else format(row[name], form) for row in rows)]
        columns.append([cell.rjust(max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(line) for line in zip(*columns, strict=True))
