"""A new product is one package, and the task manager learns all of it from its declaration."""

import os
import shutil
import time
from pathlib import Path

import pytest

import nwcd
from nwcd.config.load import load_config
from nwcd.daemon.report import Report
from nwcd.model.errors import ConfigError
from nwcd.products.contract import Figures, Job
from nwcd.products.graph import ordered_jobs
from nwcd.products.registry import jobs_of
from tests import support
from tests.support import LIGHT, Daemon, eventually, make_root, slot_name

DECLARATION = """
from nwcd.products.contract import Declaration, Job

def _jobs(config):
    yield Job(name="COLDEST", function="nwcd.products.toy.jobs:coldest", requires=("{need}",))

DECLARATION = Declaration(jobs=_jobs, export_folders=("COLDEST",))
"""
JOB = """
from nwcd.products.contract import Result
from nwcd.runtime.atomic import write_text
from nwcd.store.layout import stamp
from nwcd.store.workspace import load_scene

def coldest(request):
    path = request.layout.export("COLDEST") / f"S_NWC_COLDEST_{stamp(request.slot)}.txt"
    write_text(path, str(load_scene(request.work).images["IR112"].values.min()))
    return Result(outputs=(path,))
"""


def nwcd_with_toy(folder, need):
    """Copy the package with its compiled kernels, and add the toy to it."""
    shutil.copytree(Path(nwcd.__file__).parent, folder / "nwcd")
    toy = folder / "nwcd/products/toy"
    toy.mkdir()
    (toy / "__init__.py").touch()
    (toy / "declaration.py").write_text(DECLARATION.format(need=need))
    (toy / "jobs.py").write_text(JOB)
    return folder


def test_a_toy_product_is_scheduled_exported_counted_and_deleted(tmp_path, monkeypatch):
    monkeypatch.chdir(nwcd_with_toy(tmp_path / "copy", need="SAT-IR112"))
    root = make_root(tmp_path / "root", LIGHT + "rescan_seconds = 0.5\n")
    with Daemon(root) as daemon:
        summary = daemon.deliver(0)
        (product,) = (root / "export/COLDEST").iterdir()
        assert 200 < float(product.read_text()) < 280
        assert daemon.wait("job_done", job="COLDEST", slot=slot_name(0))["files"] == [product.name]
        assert summary["status"] == "ok"
        assert summary["files"] == len(list(root.glob("export/*/S_NWC_*")))
        long_ago = time.time() - 30 * 86400
        os.utime(product, (long_ago, long_ago))
        eventually(lambda: not product.exists())
        assert daemon.wait("files_deleted", reason="age")["count"] == 1


def test_a_misspelt_need_stops_the_start(tmp_path):
    copy = nwcd_with_toy(tmp_path / "copy", need="SAT-IR1122")
    root = make_root(tmp_path / "root", feed=None)
    for command in ("run", "check"):
        said = support.nwcd(command, "--root", root, expect=2, cwd=copy).stderr
        assert "COLDEST needs SAT-IR1122, which no product declares" in said
        assert "did you mean SAT-IR112?" in said


def job(name, **needs):
    return Job(name=name, function="nwcd.products.imagery.jobs:decode", **needs)


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([job("A", awaits=("CTTX",))], "A needs CTTX"),
        ([job("A", follows=("AA",))], "A needs AA"),
        ([job("A"), job("A")], "declared twice"),
        ([job("A", requires=("B",)), job("B", awaits=("A",))], "A needs B needs A"),
        ([Job(name="A", function="nwcd.products.absent.jobs:run")], "does not exist"),
    ],
)
def test_a_wrong_graph_is_refused(jobs, message):
    with pytest.raises(ConfigError, match=message):
        ordered_jobs(jobs, optional={"CTTH"})


def test_jobs_come_after_what_they_need():
    jobs = [
        job("LAST", awaits_foreground=True),
        job("B", requires=("A",), awaits=("CTTH",)),
        job("A", follows=("B",)),
        job("SLOW", background=True),
    ]
    assert [own.name for own in ordered_jobs(jobs, {"CTTH"})] == ["A", "B", "LAST", "SLOW"]


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "etc").glob("*.toml")))
def test_the_shipped_configurations_have_sound_graphs(path):
    jobs = jobs_of(load_config(path))
    for number, own in enumerate(jobs):
        assert set(own.requires) <= {earlier.name for earlier in jobs[:number]}


@pytest.mark.parametrize(
    ("stored", "figures"),
    [
        ('{"lost_IR112": 0.25}', Figures(lost_share=0.25)),
        ('{"winds_WV062": 7}', Figures(winds_by_channel={"WV062": 7})),
        ('{"winds": 0}', Figures(winds=0)),
    ],
)
def test_a_report_of_version_1_keeps_its_figures(stored, figures):
    text = f'{{"outputs": ["a.nc"], "figures": {stored}, "degraded": ["b"], "peak_mb": 9}}'
    report = Report.from_json(text)
    assert report == Report(outputs=["a.nc"], figures=figures, degraded=["b"], peak_mb=9)
    assert Report.from_json(report.to_json()) == report
