"""Extreme configurations, reports and times get a message, never a traceback."""

import copy
import json
import random
from datetime import UTC, datetime, timedelta

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from nwcd.cli.commands import app
from nwcd.cli.options import parse_time
from nwcd.config.load import load_config, make_config
from nwcd.daemon.health import last_report
from nwcd.model.errors import ConfigError
from nwcd.store.layout import Layout

NUMBERS = ("1e12", "1e308", "-1e308", "inf", "nan", "0", "-1", "1e-320", "9" * 30, "9" * 400)
ODDITIES = (
    *NUMBERS, "9" * 5000, "0x" + "f" * 5000, "[" * 2000 + "]" * 2000, "[" * 99 + "]" * 99,
    "{a=" * 2000 + "1" + "}" * 2000, '""', '"\\u0000"', '"\'"', '"1e999"', "true", "[]", "{}",
    "[[]]", "[{}]", "[1e308, 1e308]", '[1, "a"]', "[nan, 1]", "{a=1}", "{a={a=1}}", "1979-05-27",
    "07:32:00",
)  # fmt: skip


def keys_of(section, prefix=""):
    for name, value in section:
        yield prefix + name
        if isinstance(value, BaseModel):
            yield from keys_of(value, f"{prefix}{name}.")


KEYS = [key for key in keys_of(make_config({"satellite": "GOES16"})) if key != "satellite"]


def loaded(folder, text):
    (folder / "nwcd.toml").write_text(f'satellite = "GOES16"\n{text}\n')
    return load_config(folder / "nwcd.toml")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("1e12", "less than or equal to"),
        ("inf", "finite"),
        ("nan", "finite"),
        ("[" * 2000 + "]" * 2000, "nested too deeply"),
        ("[\n" * 2000 + "]\n" * 2000, "nested too deeply"),
        ("9" * 5000, "too many digits"),
        ("0x" + "f" * 5000, "too many digits"),
    ],
    ids=lambda text: text[:8],
)
def test_an_extreme_value_is_refused_with_its_key(tmp_path, value, words):
    with pytest.raises(ConfigError, match=rf"nwcd\.toml: daemon\.heartbeat_seconds.*{words}"):
        loaded(tmp_path, f"[daemon]\nworkers = 1\nheartbeat_seconds = {value}\nattempts = 2")


def test_any_value_of_any_key_is_taken_or_refused_by_name(tmp_path):
    rng = random.Random(0)
    for key in KEYS:
        for value in rng.sample(ODDITIES, 6):
            try:
                loaded(tmp_path, f"{key} = {value}")
                continue
            except ConfigError as error:
                message = str(error)
            assert any(part in message for part in key.split(".")), (key, value[:20], message)
            assert len(message) < 2000


def test_every_duration_that_is_taken_can_be_added_to_a_date(tmp_path):
    units = ("seconds", "minutes", "hours", "days")
    taken = 0
    for key in (key for key in KEYS if key.endswith(units)):
        for value in (*NUMBERS, "1e11"):
            try:
                setting = loaded(tmp_path, f"{key} = {value}")
            except ConfigError:
                continue
            for name in key.split("."):
                setting = getattr(setting, name)
            span = timedelta(**{key.rpartition("_")[2]: setting})
            assert (datetime.now(UTC) + span).year < 3000, key
            taken += 1
    assert taken > 40


def test_a_vast_number_still_means_never(tmp_path):
    daemon = loaded(tmp_path, "[daemon]\nretention.products_hours = 1e30").daemon
    assert timedelta(hours=daemon.retention.products_hours) > timedelta(days=36500)


@pytest.mark.parametrize("text", ["0001-01-01", "0001-01-01T00:00+14:00", "9999-12-31T23:59-12:00"])
def test_an_extreme_time_means_the_first_or_the_last(text):
    time = parse_time("--from", text)
    assert (time - timedelta(days=400) < time + timedelta(days=400) < datetime.now(UTC)) == (
        text < "1"
    )
    assert parse_time("--to", "2999-01-01") == datetime(2999, 1, 1, tzinfo=UTC)


SLOT = {
    "slot": "2024-06-01T12:00:00Z", "region": "r", "status": "degraded", "winds": 7,
    "latency_seconds": 3.2, "lacks": ["NWP"], "failed_jobs": ["ct"],
}  # fmt: skip
REPORT = {
    "newest": {"r": "2024-06-01T12:00:00Z"},
    "alarms": [{"alarm": "few_winds", "reason": "7 winds"}],
    "recent": [SLOT],
}
LINE = "2024-06-01T12:00:00Z r: degraded, latency 3 s, 7 winds; NWP; ct failed"


def status_of(root, text):
    Layout(root).status.mkdir(exist_ok=True)
    (Layout(root).status / "status.json").write_text(text)
    result = CliRunner().invoke(app, ["status", "--root", str(root)], catch_exceptions=False)
    assert result.exit_code == 2
    assert "down: no daemon runs" in result.output
    return result.output


def test_status_keeps_the_sound_parts_of_a_report_and_names_the_rest(tmp_path):
    assert "status.json" not in status_of(tmp_path, json.dumps(REPORT))
    assert last_report(Layout(tmp_path)) == REPORT
    newest = {**REPORT["newest"], "a": 5, "b": "9999-12-31T23:59:59Z", "c": "2024-06-01"}
    said = status_of(tmp_path, json.dumps({**REPORT, "newest": newest, "recent": [3, {}, SLOT]}))
    assert "status.json: misshapen entries in newest, recent are left out" in said
    assert LINE in said
    assert last_report(Layout(tmp_path)) == REPORT


@pytest.mark.parametrize("text", ["", "[]", "3", "[" * 100_000, "9" * 5000], ids=len)
def test_status_names_a_file_that_is_no_report(tmp_path, text):
    assert "status.json: it is no" in status_of(tmp_path, text)


def test_status_takes_any_shape(tmp_path):
    rng = random.Random(0)
    oddities = (None, 5, "x", "\ud800", [], [5], {}, {"a": []}, float("nan"), 10**400)
    for _ in range(60):
        report = copy.deepcopy(REPORT)
        part = rng.choice([report, report["newest"], report["alarms"][0], report["recent"][0]])
        part[rng.choice(list(part))] = rng.choice(oddities)
        status_of(tmp_path, json.dumps(report))
        assert last_report(Layout(tmp_path))["newest"] in ({}, REPORT["newest"])
