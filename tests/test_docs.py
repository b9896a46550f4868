"""The manual's examples run, its links lead somewhere, and its table of methods is current."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest

from tollopt.cli import main

ROOT = Path(__file__).parent.parent
PAGES = sorted(
    page
    for folder in (".", "docs", "models", "benchmarks", "notebooks")
    for page in (ROOT / folder).glob("*.md")
)
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(read(page))], ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in BLOCK.findall(read(page)):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, name(page), str(page), 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        for line in re.findall(r"^\$ tollopt.*", text, re.MULTILINE):
            assert main(shlex.split(line, comments=True)[2:]) == int(line.endswith("# exit 1")), (
                line
            )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_table_of_methods_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "methods_table.py"))
    assert read(script["PAGE"]) == script["page"](), "run python docs/methods_table.py"
