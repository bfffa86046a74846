"""A background job for each `[[exports]]` table, which no other job needs."""

from __future__ import annotations

from collections.abc import Iterator

from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Declaration, Job
from nwcd.products.exports.checks import check_tables
from nwcd.products.exports.sources import products_of, tops_of
from nwcd.products.imagery.declaration import SETUP

LAYERS_FOLDER = "GIS"
SITES_FOLDER = "SITES"


def _jobs(config: Config) -> Iterator[Job]:
    for number, export in enumerate(config.exports, 1):
        if not (products := products_of(export, config)):
            continue
        if export.parallax:
            products += [tops for name in products if (tops := tops_of(name))]
        yield Job(
            name=f"EXPORT-{number}",
            function=f"nwcd.products.exports.jobs:export_{export.kind}",
            item=str(number),
            requires=(SETUP,),
            awaits=tuple(dict.fromkeys(products)),
            inputs=("satellite",) if export.kind == "sites" else (),
            background=True,
            secondary=True,
        )


DECLARATION = Declaration(
    jobs=_jobs,
    check=check_tables,
    place_check=lambda config: (
        "nwcd.products.exports.places:misplaced" if config.exports or config.sites else ""
    ),
    priority=180,
    export_folders=(LAYERS_FOLDER, SITES_FOLDER),
    caches=(Cache("mapping-*", lasts_as_products=True),),
)
