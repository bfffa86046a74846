"""Imports the readers of the configured satellite, so that no slot waits for them."""

from __future__ import annotations

import importlib

from nwcd.config.configuration import Config


def load_readers(config: Config) -> None:
    for module in config.platform.traits.reader_modules:
        importlib.import_module(module)
