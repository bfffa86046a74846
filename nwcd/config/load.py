"""Reads the configuration file, and words its faults for the operator."""

from __future__ import annotations

import codecs
import difflib
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from nwcd.config.configuration import Config
from nwcd.model.errors import ConfigError

_CODE = "E-163"


def load_config(path: Path) -> Config:
    """Read and check a configuration file. Raises ConfigError."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        mend = "make one with `nwcd init --satellite ID`, or name it with --config"
        raise ConfigError(f"{path}: no such configuration file; {mend}", _CODE) from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}", _CODE) from None
    text = _decode(data, path)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: not valid TOML: {error}{_hint(text, error)}", _CODE) from None
    return make_config(settings, str(path))


def make_config(settings: Mapping[str, Any], origin: str = "configuration") -> Config:
    """Check settings that are shaped like the file. Raises ConfigError."""
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        faults = error.errors()
        # A list whose only item is wrong is also reported as too short, which would mislead.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        code = "E-158" if faults[0]["loc"] == ("satellite",) else _CODE
        raise ConfigError(f"{origin}: " + "; ".join(map(_explain, faults)), code) from None


def _decode(data: bytes, path: Path) -> str:
    """Take the encodings and line ends that editors on any system save."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8; save it as UTF-8", _CODE) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    _, found, rest = str(error).partition("(at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.partition(",")[0]) - 1].strip()
    if set(line) & set("\u201c\u201d\u2018\u2019"):
        return f": {line!r} has typographic quotes; use straight ones"
    return f': {line!r}; write `key = value`, with text in "quotes" and a point in decimals'


def _explain(fault: Mapping[str, Any]) -> str:
    place = fault["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    if fault["type"] == "extra_forbidden":
        return f"{key}: unknown key; {_suggest(place)}"
    if fault["type"] == "missing":
        return f"{key}: missing; add it"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
    if place == ("regions",) and isinstance(fault["input"], dict):
        return "regions: write [[regions]], with double brackets, above each region"
    message = fault["msg"].replace("Input should", "should").replace("tuple", "list")
    return f"{key}: {message}, not {fault['input']!r}"


def _suggest(place: tuple[Any, ...]) -> str:
    table = ".".join(part for part in place[:-1] if isinstance(part, str))
    name = str(place[-1]).lower()
    known = list(_keys(Config, ""))
    here = {key.lower(): key for owner, key in known if owner == table}
    if name not in here and (owners := [owner for owner, key in known if key.lower() == name]):
        return f"it belongs under [{owners[0]}]" if owners[0] else "move it above the first table"
    if close := difflib.get_close_matches(name, here, 1):
        return f"did you mean {here[close[0]]}?"
    return "docs/configuration.md lists the keys"


def _keys(model: type[BaseModel], table: str) -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        yield table, name
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _keys(kind, f"{table}.{name}".lstrip("."))
