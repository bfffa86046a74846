"""Compiling ahead. `make test` runs the command whole, before the tests."""

import pytest

from nwcd.config.load import make_config
from nwcd.daemon import compiling
from nwcd.model.errors import NwcdError
from tests.support import nwcd


def test_a_warm_up_that_fails_fails_the_command(monkeypatch):
    monkeypatch.setattr(compiling, "warm_ups", lambda config: [("math:sqrt", "text")])
    config = make_config({"satellite": "MSG3", "daemon": {"workers": 1}})
    with pytest.raises(NwcdError, match="cannot be compiled: TypeError"):
        compiling.compile_ahead(config)


def test_an_unknown_satellite_is_named():
    assert "MSG9" in nwcd("compile", "--satellite", "MSG9", expect=2).stderr
