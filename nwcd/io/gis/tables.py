"""Tables as CSV that a spreadsheet leaves as it is, and as strict JSON."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nwcd.runtime.atomic import write_text

FORMAT_VERSION = 1

Cell = str | int | float | None
Row = Mapping[str, Cell]

_BYTE_ORDER_MARK = "\ufeff"
_TEXT_MARK = "'"
_SPECIAL_STARTS = ("=", "+", "-", "@", "#", _TEXT_MARK)  # of formulas and of error values
_TRUTH_VALUES = ("true", "false")
# The only letters in what a spreadsheet takes for a number, a date or a time.
_LETTERS_OF_VALUES = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?|[ap]m?$|(?<=[\d.])[et](?=[-+\d])"
)


def number(value: float, decimals: int = 0) -> int | float | None:
    """Return a plain rounded number, or None for NaN, which JSON does not have."""
    if not math.isfinite(value):
        return None
    return round(float(value), decimals) if decimals else round(float(value))


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would compute or convert."""
    lower = text.strip().lower()
    rest = _LETTERS_OF_VALUES.sub("", lower)
    is_value = any(map(str.isdigit, rest)) and not any(map(str.isalpha, rest))
    if is_value or lower.startswith(_SPECIAL_STARTS) or lower in _TRUTH_VALUES:
        return _TEXT_MARK + text
    return text


def write_csv(
    path: Path, columns: Sequence[str], rows: Iterable[Row], names: Sequence[str] = ()
) -> None:
    """Write RFC 4180 in UTF-8. The columns in ``names`` hold free text, which must stay text."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(columns)
    plain = csv.writer(buffer)
    # Quotes keep a name whole where the spreadsheet splits at semicolons too.
    quoted = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        guarded = {name: spreadsheet_text(str(row[name])) for name in names if row[name]}
        writer = quoted if any(";" in text for text in guarded.values()) else plain
        writer.writerow(guarded.get(column, row[column]) for column in columns)
    text = buffer.getvalue()
    # Excel needs the mark to read accents. Plain text goes without, since it trips some scripts.
    write_text(path, text if text.isascii() else _BYTE_ORDER_MARK + text)


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    versioned = {**document, "format_version": FORMAT_VERSION}
    write_text(path, json.dumps(versioned, ensure_ascii=False, allow_nan=False) + "\n")
