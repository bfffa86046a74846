"""Simulated slots, run through the clouds and the winds in memory."""

from functools import cache

from nwcd.clouds.retrieval import retrieve
from nwcd.config.load import make_config
from nwcd.hrw.chain import winds_of_slot
from nwcd.hrw.frame import Inputs
from nwcd.hrw.terrain import Terrain
from nwcd.model.product import CloudFields
from nwcd.simulate.feed import Feed
from nwcd.simulate.memory import nwp_of, scene_of
from nwcd.simulate.weather import Layer, Vapour, Weather

CHANNELS = ("VIS08", "IR039", "WV062", "WV074", "IR085", "IR112", "IR123")
LOW = Layer(85000, -6.0, 7.0, cover=0.55, optical_thickness=20)
HIGH = Layer(30000, 21.0, -6.0, "ice", 0.25, 20, 30, scale=1.5)
CROSSING = Feed(Weather(layers=(LOW, HIGH), vapour=Vapour(21, -6), seed=2), CHANNELS, (220, 260))


@cache
def inputs_of(feed, number):
    scene = scene_of(feed, number)
    nwp = nwp_of(feed, scene)
    products = retrieve(scene, nwp).products
    return Inputs(scene, nwp, CloudFields.of(products), Terrain.of(nwp), nwp)


def winds_of(feed, band="IR112", slots=2, change=lambda inputs: inputs, **keywords):
    """Return the last slot's winds at each scale, and its state."""
    settings = make_config({"satellite": feed.satellite, "hrw": keywords}).hrw
    state = None
    for number in range(slots):
        found, state = winds_of_slot(band, change(inputs_of(feed, number)), settings, state)
    return found, state
