"""Keeps a connection to a Dask scheduler, from a thread, however often that comes and goes."""

from __future__ import annotations

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nwcd.daemon.standard_error import relay
from nwcd.model.errors import ConfigError

_CONNECT_SECONDS = 5
_ANSWER_SECONDS = 30
_POLL_SECONDS = 1
_CLOSING_SECONDS = 2
_HIGHEST_PORT = 65535


class DaskConnection:
    def __init__(self, address: str, wake: Callable[[], None]) -> None:
        _check_address(address)
        _relay_dask_log()
        self.trouble = ""  # empty too while the first attempt lasts
        self.workers = 0
        self.last_usable = time.monotonic()
        self.first_answer = threading.Event()
        self._address = address
        self._wake = wake
        self._client: Any = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="scheduler", daemon=True)
        self._thread.start()

    @property
    def client(self) -> Any:
        """Dask's client, or None while the scheduler does not answer."""
        client = self._client
        return client if client and client.status == "running" else None

    def close(self) -> None:
        connected = self.client is not None
        self._closed.set()
        if connected:
            self._thread.join(_CLOSING_SECONDS)

    def _keep(self) -> None:
        from distributed import Client
        from distributed.utils import LoopRunner

        runner = LoopRunner()  # one for all attempts, as a client that fails leaves its own running
        runner.start()
        while not self._closed.is_set():
            client = None
            try:
                client = Client(
                    self._address, loop=runner.loop, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                self._watch(client)
            except Exception as error:
                cause = error.__cause__ or error
                self.trouble = f"{self._address}: {str(cause) or 'no answer'}"
            self._client = None
            self._wake()
            if client:
                with suppress(Exception):
                    client.close(_CLOSING_SECONDS)
            self._closed.wait(_POLL_SECONDS)
        runner.stop()

    def _watch(self, client: Any) -> None:
        """Return when closed, and raise when the scheduler is lost."""
        while client.status == "running":
            threads = client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
            self.workers = len(threads)
            if self.workers:
                self.last_usable = time.monotonic()
            self.trouble = "" if self.workers else f"{self._address}: the scheduler has no workers"
            self._client = client
            self.first_answer.set()
            if self._closed.wait(_POLL_SECONDS):
                return
        raise ConnectionError("the connection was lost")


def _check_address(address: str) -> None:
    try:
        from distributed.comm import get_address_host_port
    except ImportError:
        raise ConfigError("daemon.scheduler: needs Dask; install nwcd[distributed]") from None
    advice = "write it as tcp://HOST:PORT, or remove the key"
    try:
        _, port = get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise ConfigError(f"daemon.scheduler: {error}; {advice}") from None
    if not 0 < port <= _HIGHEST_PORT:
        raise ConfigError(f"daemon.scheduler: there is no port {port}; {advice}")


def _relay_dask_log() -> None:
    for handler in logging.getLogger("distributed").handlers:
        if type(handler) is logging.StreamHandler:
            handler.setStream(os.fdopen(relay().fileno(), "w", closefd=False))
