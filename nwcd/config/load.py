"""Reads the configuration file, and words its faults for the operator."""

from __future__ import annotations

import bisect
import codecs
import difflib
import itertools
import re
import sys
import tomllib
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from nwcd.config.configuration import Config
from nwcd.model.errors import ConfigError

_CODE = "E-163"
_MOST_BYTES = 16 << 20
_MOST_DEPTH = 12
_LONGEST_QUOTE = 200
_TOO_DEEP = "its lists or tables are nested too deeply"
_TOO_LONG = "the number has too many digits"
_HEADING = re.compile(r"\s*\[\[?\s*([A-Za-z][\w.-]*)\s*\]")
_ASSIGNMENT = re.compile(r"""\s*([\w"'][\w.\-"' ]*)=""")


def load_config(path: Path) -> Config:
    """Read and check a configuration file. Raises ConfigError."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except FileNotFoundError:
        mend = "make one with `nwcd init --satellite ID`, or name it with --config"
        raise ConfigError(f"{path}: no such configuration file; {mend}", _CODE) from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}", _CODE) from None
    except ValueError:
        raise ConfigError(f"{str(path)!r} cannot be a file's name", _CODE) from None
    if len(data) > _MOST_BYTES:
        raise ConfigError(f"{path}: it is past the limit of {_MOST_BYTES} bytes", _CODE)
    text = _decode(data, path)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: not valid TOML: {error}{_hint(text, error)}", _CODE) from None
    except RecursionError:
        raise ConfigError(f"{path}: {_unparsed_key(text)}: {_TOO_DEEP}", _CODE) from None
    except ValueError:  # Python's limit on the digits of an integer
        raise ConfigError(f"{path}: {_unparsed_key(text)}: {_TOO_LONG}", _CODE) from None
    return make_config(settings, str(path))


def make_config(settings: Mapping[str, Any], origin: str = "configuration") -> Config:
    """Check settings that are shaped like the file. Raises ConfigError."""
    if extreme := next(_extremes(settings, ()), None):
        raise ConfigError(f"{origin}: {extreme}", _CODE)
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        faults = error.errors()
        # A list whose only item is wrong is also reported as too short, which would mislead.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        # A region's tables inherit the common keys, and with them their faults.
        common = {(fault["loc"], fault["msg"]) for fault in faults}
        faults = [
            fault
            for fault in faults
            if fault["loc"][:1] != ("regions",) or (fault["loc"][2:], fault["msg"]) not in common
        ]
        code = "E-158" if faults[0]["loc"] == ("satellite",) else _CODE
        raise ConfigError(f"{origin}: " + "; ".join(map(_explain, faults)), code) from None


def _extremes(value: Any, place: tuple[Any, ...]) -> Iterator[str]:
    """Find the values that no key takes, and that could not even be shown or passed on."""
    if len(place) > _MOST_DEPTH:
        names = itertools.takewhile(lambda part: isinstance(part, str), place)
        yield f"{_key(tuple(names))}: {_TOO_DEEP}"
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _extremes(inner, (*place, str(name)))
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value):
            yield from _extremes(inner, (*place, index))
    elif isinstance(value, int) and value.bit_length() > sys.float_info.max_exp:
        yield f"{_key(place)}: {_TOO_LONG}"
    elif isinstance(value, str) and "\0" in value:
        yield f"{_key(place)}: it holds a null character; remove it"


def _unparsed_key(text: str) -> str:
    """Name the key at which the parser gave up without saying where."""
    lines = text.split("\n")

    def gives_up(count: int) -> bool:
        try:
            tomllib.loads("\n".join(lines[:count]))
        except (RecursionError, ValueError) as error:
            return not isinstance(error, tomllib.TOMLDecodeError)
        return False

    number = bisect.bisect_left(range(len(lines)), True, key=gives_up)
    table = ""
    key = ""
    for line in lines[:number]:
        if heading := _HEADING.match(line):
            table = f"{heading[1]}."
        elif assignment := _ASSIGNMENT.match(line):
            key = table + assignment[1].strip()
    return f"{key} (line {number})"


def _key(place: tuple[Any, ...]) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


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
    if not (found := re.search(r"\(at line (\d+), column \d+\)$", str(error))):
        return ""
    written = text.split("\n")[int(found[1]) - 1]
    line = written.strip()[:_LONGEST_QUOTE]
    if odd := [c for c in written if unicodedata.category(c) in ("Zs", "Cf") and c != " "]:
        return f": {line!r} has a {unicodedata.name(odd[0]).lower()}; type the line again"
    if line.startswith("```"):
        return f": {line!r} is a Markdown fence, copied with the text; remove such lines"
    if set(line) & set("\u201c\u201d\u2018\u2019"):
        return f": {line!r} has typographic quotes; use straight ones"
    return f': {line!r}; write `key = value`, with text in "quotes" and a point in decimals'


def _explain(fault: Mapping[str, Any]) -> str:
    place = fault["loc"]
    key = _key(place)
    if fault["type"] == "extra_forbidden":
        return f"{key}: unknown key; {_suggest(place)}"
    if fault["type"] == "missing":
        return f"{key}: missing; add it"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
    if key in ("regions", "exports", "sites") and isinstance(fault["input"], dict):
        return f"{key}: write [[{key}]], with double brackets, above each {key[:-1]}"
    message = fault["msg"].replace("Input should", "should").replace("tuple", "list")
    return f"{key}: {message}, not {repr(fault['input'])[:_LONGEST_QUOTE]}"


def _suggest(place: tuple[Any, ...]) -> str:
    table = ".".join(part for part in place[:-1] if isinstance(part, str))
    name = str(place[-1]).lower()
    known = list(_keys(Config, ""))
    here = {key.lower(): key for owner, key in known if owner == table}
    owners = [owner for owner, key in known if key.lower() == name]
    if table.startswith("regions"):
        own = [owner for owner in owners if owner.startswith("regions")]
        if owners and not own and name not in here:
            return "it holds for all regions; only [regions.hrw] and [regions.exim] may differ"
        owners = own
    else:
        owners.sort(key=lambda owner: owner.startswith("regions."))
    if name not in here and owners:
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
