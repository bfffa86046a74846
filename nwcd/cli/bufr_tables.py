"""`nwcd bufr-tables`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nwcd.cli.options import DEFAULT_ROOT, ConfigOption, RootOption, optional_config


def bufr_tables(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", show_default="ROOT/export/tables"),
    ] = None,
    root: RootOption = DEFAULT_ROOT,
    config: ConfigOption = None,
) -> None:
    """Write the local tables that decode the NWC BUFR files, for the configured centre."""
    from nwcd.config.hrw import HrwSettings
    from nwcd.io.bufr.local import write_tables

    settings = optional_config(root, config)
    folder = output or root / "export/tables"
    tables = [own.hrw for own in settings.by_region()] if settings else [HrwSettings()]
    for centre in dict.fromkeys((hrw.BUFR_SUPERCENTRE_OR, hrw.BUFR_CENTRE_OR) for hrw in tables):
        print(*write_tables(folder, *centre), sep="\n")
    print(f"For ecCodes: export ECCODES_EXTRA_DEFINITION_PATH={folder.absolute()}")
    print(f"For pybufrkit: Decoder(tables_local_dir={str(folder.absolute())!r})")
