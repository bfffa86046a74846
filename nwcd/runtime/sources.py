"""A digest of a module's source, and of every module of nwcd that it imports."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def source_digest(file: Path) -> str:
    """Return a digest that changes with the file, or with anything that it can reach by imports.

    It depends on contents alone, so it survives a copy or a checkout, which change the dates.
    """
    reached = {file}
    waiting = [file]
    while waiting:
        for imported in _imported_files(waiting.pop()) - reached:
            reached.add(imported)
            waiting.append(imported)
    digests = sorted(hashlib.sha256(_source(path)).digest() for path in reached)
    return hashlib.sha256(b"".join(digests)).hexdigest()


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    found: set[Path] = set()
    for name in _imported_names(file):
        top, *parts = name.split(".")
        if top != _PACKAGE.name:
            continue
        stem = _PACKAGE.joinpath(*parts)
        candidates = (stem / "__init__.py", stem.with_suffix(".py"))
        found.update(path for path in candidates if path.is_file())
    return frozenset(found)


def _imported_names(file: Path) -> Iterator[str]:
    """Yield each dotted name that may be a module. The lint refuses relative imports."""
    for node in ast.walk(ast.parse(_source(file))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
