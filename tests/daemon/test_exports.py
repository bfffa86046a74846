"""`[[exports]]`: what is refused before any slot runs, and how a rerun is judged."""

import re
import tomllib
from datetime import UTC, datetime

import pytest

from nwcd.config.load import make_config
from nwcd.config.templates import template
from nwcd.daemon.reprocessing import how_poorer
from nwcd.daemon.slots import JobState, Key, Run
from nwcd.geo.grid import Grid
from nwcd.model.errors import ConfigError
from nwcd.products.contract import Request, Stream
from nwcd.products.exports.places import misplaced
from nwcd.products.exports.sources import files_of
from nwcd.products.registry import check_jobs, jobs_of
from nwcd.store.layout import Layout

BASE = """
satellite = "MSG4"
[[regions]]
id = "iberia"
centre = [40, -4]
size = [200, 300]
[[regions]]
id = "britain"
centre = [54, -2]
size = [200, 300]
exim.products = ["CT"]
[[exports]]
"""


def checked(text):
    config = make_config(tomllib.loads(text))
    check_jobs(config)
    return config


def faults(config):
    return misplaced(config, Grid.full_disk(config.platform))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('products = "CT"\ncrs = "EPSG:99999"', "crs: 'EPSG:99999' is no known CRS"),
        ('products = "CT"\nbounds = [1, 2, 3]', "bounds: give four numbers"),
        ('products = "CT"\nbounds = [1, 5, 3, 4]', "bounds: they hold no area"),
        ('products = "CT"\nformat = "csv"', "images go to geotiff or netcdf"),
        ('products = "CT"\nspacing = 5', "`spacing` does not apply to images"),
        ('products = "CT"\nregions = "mars"', "no region 'mars'"),
        ('products = "CT, HRW"', "a table each"),
        ('products = "CTT"', "CTT is not made.*CTTH"),
        ("products = []", "name a product"),
        ('products = "EXIM-CMA"\nregions = "britain"', "EXIM-CMA is not made"),
        ('products = "EXIM-CT"\nleads = [7]', "no forecast has the lead 7"),
        ('products = "EXIM-CT"\nparallax = true', "needs EXIM-CTTH, which britain lacks"),
        ('products = "HRW"\nchannels = "IR_134"', "IR134 gives no winds"),
        ('products = "SITES"', r"add \[\[sites\]\]"),
        ('products = "CT"\nname = "../x"', "cannot go in a file name"),
        ('products = "CT"\n[[exports]]\nproducts = "CT"\ncrs = 3035', "its own `name`"),
    ],
)
def test_a_wrong_table_gets_one_message_at_the_start(table, message):
    with pytest.raises(ConfigError, match=rf"exports\[\d\].*{message}") as error:
        checked(BASE + table)
    assert str(error.value).count("exports[") == 1


@pytest.mark.parametrize("table", ['products = "CT"\ncrs = 4326', 'products = "HRW"'])
def test_bounds_are_held_against_each_region(table):
    table += '\nbounds = "-5,39,-3,41"\n'
    (fault,) = faults(checked(BASE + table))
    assert fault.startswith("exports[1], in the region britain: bounds: they lie outside")
    assert not faults(checked(BASE + table + 'regions = ["iberia"]'))


def test_a_site_must_lie_in_some_region():
    places = {"Leeds": (53.8, -1.5), "Rome": (41.9, 12.5), "Perth": (-32, 116)}
    sites = "".join(
        f'[[sites]]\nname = "{name}"\nlat = {lat}\nlon = {lon}\n'
        for name, (lat, lon) in places.items()
    )
    rome, perth = faults(checked(BASE + 'products = "SITES"\n' + sites))
    assert re.search("Rome.*outside every region", rome)
    assert re.search("Perth.*off the disk of MSG4", perth)


@pytest.mark.parametrize("satellite", ["MSG4", "MTI1", "GOES16", "HIMA09"])
def test_the_templates_examples_work(satellite):
    examples = re.compile(r"(?m)^# \[.*\n(# [\w\[].*\n)*")
    config = checked(examples.sub(lambda m: re.sub("(?m)^# ", "", m[0]), template(satellite)))
    assert (len(config.exports), config.regions[0].hrw.QI_THRESHOLD) == (3, 80)
    assert not faults(config)


@pytest.mark.parametrize(("failed", "kept_back"), [("EXPORT-1", False), ("CT", True)])
def test_a_failed_export_keeps_no_rerun_from_being_published(tmp_path, failed, kept_back):
    config = checked(BASE + 'products = "CT"').by_region()[0]
    key = Key(Stream.IMAGER, "iberia", datetime(2024, 1, 1, tzinfo=UTC))
    run = Run(key, config, Layout(tmp_path), config.regions[0], (), jobs_of(config), 0)
    for progress in run.progress.values():
        progress.state = JobState.DONE
    before = run.summary()
    run.progress[failed].state = JobState.FAILED
    assert run.summary()["status"] == "degraded"
    assert bool(how_poorer(run.primary_summary(), before)) == kept_back


@pytest.mark.parametrize(
    ("product", "folder", "own"),
    [
        ("EXIM-CT", "EXIM", ["VISIR_{}"]),
        ("EXIM-IR108", "EXIM", ["HR_{}"]),
        ("HRW", "HRW", ["BS_{}_PLAX", "DS_{}_PLAX"]),
        ("HRW-GRID", "HRW", ["24KM_{}"]),
    ],
)
def test_a_products_files_are_found_whatever_their_tag(tmp_path, product, folder, own):
    config = checked("gridded_winds.enabled = true" + BASE + 'products = "CT"').by_region()[0]
    slot = datetime(2024, 1, 1, tzinfo=UTC)
    request = Request(config, Layout(tmp_path), config.regions[0], slot)
    endings = [*own, "VISIR_{}_015", "north-VISIR_{}", "VISIR_20240101T001500Z"]
    names = [f"S_NWC_{product}_MSG4_iberia-{end.format('20240101T000000Z')}.nc" for end in endings]
    request.layout.export(folder).mkdir(parents=True)
    for name in names:
        (request.layout.export(folder) / name).touch()
    assert [path.name for path in files_of(product, request)] == names[: len(own)]
