"""Writes the references from the code: `python -m tests.docs.reference`."""

import ast
import importlib
import inspect
import json
import pkgutil
from itertools import pairwise
from pathlib import Path

from nwcd.config.configuration import Config, Region
from nwcd.config.exports import Export
from nwcd.config.load import make_config
from nwcd.config.section import Section
from nwcd.config.sites import Site
from nwcd.config.sounder import FileMap
from nwcd.model import events as catalogue
from nwcd.model.events.daemon import ALARMS
from nwcd.model.events.event import Event
from tests.docs.library import library

DOCS = Path(__file__).parents[2] / "docs"
MARK = "<!-- The rest is written from the code by `python -m tests.docs.reference`. -->\n"
SERIES = {"MSG": "MSG3", "MTG": "MTI1", "GOES": "GOES16", "Himawari": "HIMA09"}
AREAS = [
    importlib.import_module(f"{catalogue.__name__}.{module.name}")
    for module in pkgutil.iter_modules(catalogue.__path__)
]
EVENTS = [e for area in AREAS for e in vars(area).values() if isinstance(e, Event)]


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def meanings(section):
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        key.target.id: " ".join(text.value.value.split())
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def defaults(values):
    """Return one default, or each series' where they differ."""
    texts = ["" if v in (None, "", (), {}) else f"`{json.dumps(v, default=str)}`" for v in values]
    if len(set(texts)) < 2:
        return "".join(texts[:1])
    return "; ".join(f"{name} {text}" for name, text in zip(SERIES, texts, strict=True))


def sections(title, kind, instances):
    described, rows, inner = meanings(kind), [], []
    for name, field in kind.model_fields.items():
        values = [getattr(instance, name) for instance in instances]
        path = f"{title.strip('`[]')}.{name}" if kind is not Config else name
        if values and isinstance(values[0], Section):
            inner.append(sections(f"`[{path}]`", type(values[0]), values))
        elif name == "exports":
            inner.append(sections("`[[exports]]`", Export, []))
        elif name in ("sites", "places"):
            inner.append(sections(f"`[[{path}]]`", Site, []))
        elif name in ("regions", "maps") and kind is not Export:
            own = (f"`[[{path}]]`", Region) if name == "regions" else (f"`[{path}.NAME]`", FileMap)
            inner.append(sections(*own, []))
        else:
            usual = values or [field.get_default(call_default_factory=True)]
            rows.append(
                [
                    f"`{name}`",
                    "required" if field.is_required() else defaults(usual),
                    described[name],
                ]
            )
    return f"\n## {title}\n\n{table(['Key', 'Default', 'Meaning'], rows)}{''.join(inner)}"


def configuration():
    return sections("Top level", Config, [make_config({"satellite": s}) for s in SERIES.values()])


def events():
    rows = [
        [f"`{e.name}`", e.level, ", ".join(f"`{name}`" for name in e.fields), e.meaning, e.action]
        for e in EVENTS
    ]
    alarms = [[f"`{name}`", text] for name, text in ALARMS.items()]
    return (
        f"\n## Events\n\n{table(['Event', 'Level', 'Fields', 'Meaning', 'What to do'], rows)}"
        f"\n## Alarms\n\n{table(['Alarm', 'Meaning, and what to do'], alarms)}"
    )


PAGES = {"configuration.md": configuration, "events.md": events, "library.md": library}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (DOCS / name).write_text((DOCS / name).read_text().partition(MARK)[0] + MARK + make())
