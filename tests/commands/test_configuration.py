"""Configurations as people type them, `nwcd init`, and `nwcd check` on a root."""

import re
from pathlib import Path

import pytest

from nwcd.config.load import load_config, make_config
from nwcd.config.templates import template
from nwcd.model.errors import ConfigError
from nwcd.model.instruments import SATELLITES
from tests.support import SMALL, make_root, nwcd

SAMPLES = sorted((Path(__file__).parents[2] / "etc").glob("*.toml"))
VARIANTS = {
    "byte-order mark": lambda text: "\ufeff" + text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "upper case": lambda text: re.sub(r"(?m)^\w+(?= =)", lambda key: key[0].upper(), text),
    "lower case": lambda text: re.sub(r"(?m)^(?!id ).*", lambda line: line[0].lower(), text),
    "lists as text": lambda text: re.sub(
        r'= \[(".*")\]', lambda v: '= "{}"'.format(v[1].replace('"', "")), text
    ),
    "flags as numbers": lambda text: text.replace("= true", "= 1").replace("= false", "= 0"),
}


def loaded(folder, text):
    (folder / "nwcd.toml").write_bytes(text.encode())
    return load_config(folder / "nwcd.toml")


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_variants_of_the_samples_mean_the_same(tmp_path, sample, variant):
    assert loaded(tmp_path, VARIANTS[variant](sample.read_text())) == load_config(sample)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        (
            'satellite = "Meteosat-11"\nchannels = "IR_108, wv_062"',
            'satellite = "MSG4"\nchannels = ["IR108", "WV062"]',
        ),
        (
            'satellite = "goes-16"\nchannels = ["C13", "c08"]',
            'satellite = "GOES16"\nchannels = ["IR103", "WV062"]',
        ),
        (
            'satellite = "Himawari-9"\nhrw.wind_guess = true',
            'satellite = "HIMA09"\nhrw.WIND_GUESS = 1',
        ),
    ],
)
def test_usual_names_are_understood(tmp_path, typed, clean):
    assert loaded(tmp_path, typed) == loaded(tmp_path, clean)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('satellite = "MSG4"\n[hrw]\nQI_TRESHOLD = 70', "QI_TRESHOLD.*QI_THRESHOLD"),
        ('satellite =\xa0"MSG4"', "line 1.*no-break space"),
        ('```toml\nsatellite = "MSG4"\n```', "line 1.*Markdown fence"),
        ('satellite = "MSG9"', "MSG9"),
        ('satellite = "MSG4"\nchannels = ["IR112"]', "IR112"),
        ('satellite = "MSG4"\n[[regions]]\nid = "../x"', "id"),
        ('satellite = "MSG4', "line 1|end of"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, words):
    with pytest.raises(ConfigError, match=rf"(?s)nwcd\.toml.*({words})"):
        loaded(tmp_path, text)


@pytest.mark.parametrize("satellite", SATELLITES)
def test_every_satellite_has_a_template(tmp_path, satellite):
    assert loaded(tmp_path, template(satellite)).satellite == satellite


def test_init_overwrites_nothing_and_check_says_what_is_missing(tmp_path):
    nwcd("init", "--satellite", "GOES-16", "--root", tmp_path)
    assert "nwcd.toml" in nwcd("init", "--satellite", "MSG4", "--root", tmp_path, expect=2).stderr
    assert load_config(tmp_path / "nwcd.toml").satellite == "GOES16"
    make_root(tmp_path, 'satellite = "GOES16"\nchannels = ["IR112", "WV062"]', None)
    SMALL.write_scan(tmp_path / "import/Sat_data", 0)
    said = nwcd("check", "--root", tmp_path).stdout
    assert "channel WV062 (in" in said
    assert "NWP_data" in said


@pytest.mark.parametrize(("satellite", "minutes"), [("MSG4", 5), ("MTI1", 2.5), ("MTI2", 2.5)])
def test_a_rapid_scan_has_its_own_cadence(satellite, minutes):
    config = make_config({"satellite": satellite, "sector": "rapid_scan"})
    assert config.cadence_minutes == minutes
