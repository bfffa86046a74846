"""`[regions.hrw]` and `[regions.exim]`: a region is run as if it had a configuration to itself."""

import tomllib

import pytest

from nwcd.config.load import make_config
from nwcd.model.errors import ConfigError
from nwcd.products.registry import jobs_of, margins_m, reviews, takes_external_inputs, warm_ups

COMMON = """
satellite = "GOES16"
clouds.source = "none"
[hrw]
AMV_BANDS = ["WV062"]
qi_threshold = 60
SLOT_GAP = 2
[exim]
channels = ["WV062"]
leads = [10]
"""
PLAIN = '[[regions]]\nid = "plain"\n'
OWN = '[[regions]]\nid = "own"\ncentre = [30, -80]\nsize = [100, 100]\n'


def configured(text):
    return make_config(tomllib.loads(text))


def test_a_region_is_as_if_it_were_configured_alone():
    overrides = '[regions.HRW]\namv_bands = "C14"\nQI_THRESHOLD = 80\n[regions.exim]\nleads = [30]'
    both = configured(COMMON + PLAIN + OWN + overrides)
    merged = COMMON.replace('S = ["WV062"]', 'S = ["IR112"]').replace("60", "80")
    alone = configured(merged.replace("[10]", "[30]") + OWN)
    plain, own = both.by_region()
    assert (own.hrw, own.exim, own.channels) == (alone.hrw, alone.exim, alone.channels)
    assert jobs_of(own) == jobs_of(alone)
    assert margins_m(own) == margins_m(alone) != margins_m(plain)
    assert (plain.hrw.QI_THRESHOLD, plain.channels) == (60, ("WV062",))
    assert both.channels == ("WV062", "IR112")


def test_what_one_region_needs_is_provided_for():
    none = COMMON.replace('S = ["WV062"]', "S = []") + "[gridded_winds]\nenabled = true\n"
    overrides = '[regions.hrw]\nAMV_BANDS = ["WV062"]\n[regions.exim]\nproducts = ["CRR"]'
    config = configured(none + PLAIN + OWN + overrides)
    plain, own = config.by_region()
    assert [given for name, given in warm_ups(config) if name.endswith("load_winds")] == [own]
    assert takes_external_inputs(config)
    assert not any(review.hindrance for review in reviews(config))
    assert (plain.gridded_winds.enabled, own.gridded_winds.enabled) == (False, True)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[regions.hrw]\nQI_TRESHOLD = 1", r"regions\[2\].hrw.QI_TRESHOLD: .*mean QI_THRESHOLD"),
        ('[regions.exim]\nchannels = ["IR108"]', r"regions\[2\].exim.channels: GOES16 has no"),
        ("QI_THRESHOLD = 1", r"belongs under \[regions.hrw\]"),
        ('[regions.clouds]\nsource = "none"', "holds for all regions"),
        ("[daemon]\nQI_THRESHOLD = 1", r"belongs under \[hrw\]"),
    ],
)
def test_a_mistake_is_named_with_its_region(tables, message):
    with pytest.raises(ConfigError, match=message):
        configured(COMMON + PLAIN + OWN + tables)


def test_a_mistake_in_a_common_key_is_told_once():
    with pytest.raises(ConfigError) as error:
        configured(COMMON.replace("60", "600") + OWN + "[regions.hrw]\nSLOT_GAP = 1")
    assert str(error.value).count("QI_THRESHOLD") == 1
