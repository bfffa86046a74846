"""The docs, held against the code."""

import re

import pytest

import nwcd
from tests.docs.library import exporting_packages
from tests.docs.reference import DOCS, EVENTS, MARK, PAGES

SOURCE = "".join(path.read_text() for path in (DOCS.parent / "nwcd").rglob("*.py"))


@pytest.mark.parametrize("name", PAGES)
def test_a_reference_is_what_the_code_says(name):
    assert (DOCS / name).read_text().partition(MARK)[2] == PAGES[name]()


def test_the_library_reference_lists_exactly_what_is_exported():
    listed = re.findall(r"^### `(.+)`$", (DOCS / "library.md").read_text(), re.M)
    exported = [
        f"{module.__name__}.{name}" for module in exporting_packages() for name in module.__all__
    ]
    assert "nwcd.sounder.indices" in exported
    assert sorted(listed) == sorted(exported)


def test_the_citation_file_has_the_current_version():
    assert f"\nversion: {nwcd.__version__}\n" in (DOCS.parent / "CITATION.cff").read_text()


def test_every_event_is_logged_somewhere():
    assert [e.name for e in EVENTS if len(re.findall(rf"\b{e.name.upper()}\b", SOURCE)) < 2] == []


def test_every_code_is_explained():
    codes = r"\b[EW]-1\d\d\b"
    assert set(re.findall(codes, SOURCE)) == set(
        re.findall(codes, (DOCS / "events.md").read_text())
    )


@pytest.mark.parametrize(
    "page", [*sorted(DOCS.parent.glob("*.md")), *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
