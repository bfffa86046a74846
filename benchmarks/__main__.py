"""Runs the benchmarks named on the command line, or all but the long ones.

A benchmark is a module of this package with ``run() -> list[Figure]``. One that sets ``LONG``
runs only when named, or with ``--all``.
"""

from __future__ import annotations

import argparse
import ast
import importlib
import multiprocessing
import os
import platform
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.common import Disagreement, Figure, Unavailable
from nwcd.runtime.threads import cores


def _topics() -> dict[str, bool]:
    """Return each benchmark's name, and whether it is long, without importing it."""
    topics = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        if any(isinstance(node, ast.FunctionDef) and node.name == "run" for node in body):
            topics[path.stem] = any(ast.unparse(node) == "LONG = True" for node in body)
    return topics


def _measure(topic: str) -> tuple[list[Figure], float]:
    figures = importlib.import_module(f"benchmarks.{topic}").run()
    return figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _line(figure: Figure) -> str:
    bounds = (("at least", figure.at_least), ("at most", figure.at_most))
    target = ", ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
    verdict = f" ({target}: {'met' if figure.met else 'MISSED'})" if target else ""
    detail = f"\n      {figure.detail}" if figure.detail else ""
    return f"  {figure.work}: {figure.value:.4g} {figure.unit}{verdict}{detail}"


def _report(topic: str) -> bool:
    """Run a benchmark in a process of its own, print it, and return whether all is well."""
    print(f"\n{topic}", flush=True)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            measure = importlib.import_module("benchmarks.__main__")._measure
            figures, peak_mb = pool.submit(measure, topic).result()
        except Unavailable as reason:
            print(f"  skipped: {reason}")
            return True
        except Disagreement as reason:
            print(f"  FAILED, the results differ: {reason}")
            return False
    print(*map(_line, figures), sep="\n")
    print(f"  Peak memory of the benchmark's own process: {peak_mb:.0f} MB", flush=True)
    return all(figure.met for figure in figures)


def main() -> int:
    topics = _topics()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topic", nargs="*", help=", ".join(topics))
    parser.add_argument("--all", action="store_true", help="the long benchmarks too")
    arguments = parser.parse_args()
    if unknown := set(arguments.topic) - set(topics):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(topics)}")
    chosen = arguments.topic or [name for name, long in topics.items() if arguments.all or not long]
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}")
    results = [_report(topic) for topic in chosen]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
