"""Finds the files of winds and references among what a user names."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from nwcd.model.errors import Blame, InputError

_WIND_PRODUCT = re.compile(r"S_NWC_HRW(-WIND|-WINDIWWG)?_")
_PICTURES = (".png", ".jpg", ".gif", ".pdf", ".svg")


def find_files(paths: Iterable[Path], refuse: Callable[[InputError], None]) -> list[Path]:
    """Open folders, and return each file once, without those whose names show other contents."""
    files: dict[str, Path] = {}
    others = []
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises where access is denied
            found = [file for file in _files_under(path, refuse) if _may_hold_winds(file)]
            if not found:
                refuse(InputError(path, "the folder holds no file of winds or sondes"))
        elif _may_hold_winds(path):
            found = [path]
        else:
            found = []
            others.append(path)
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    # If nothing else was given, those were meant, and their reader will say what they are.
    return list(files.values()) or others


def _files_under(folder: Path, refuse: Callable[[InputError], None]) -> Iterator[Path]:
    def report(error: OSError) -> None:
        refuse(InputError(error.filename, f"cannot be read: {error.strerror}", blame=Blame.ACCESS))

    for parent, folders, names in os.walk(folder, onerror=report):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _may_hold_winds(path: Path) -> bool:
    if path.suffix.lower() in _PICTURES:
        return False
    return not path.name.startswith("S_NWC_") or bool(_WIND_PRODUCT.match(path.name))
