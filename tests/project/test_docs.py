"""Runs the Python code of the README and of each page."""

import re
from pathlib import Path

import pytest

from eeg2img.encoders._registry import ENCODERS
from transfer.backbones._table import BACKBONES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_of(page):
    return "\n".join(
        re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name
)
def test_code_runs(page, tmp_path, monkeypatch, real_data):
    code = code_of(page)
    if "bonn:" in code:
        real_data("bonn")
    monkeypatch.chdir(tmp_path)
    tables = [(table, dict(table)) for table in (ENCODERS, BACKBONES)]
    try:
        exec(compile(code, page.name, "exec"), {})
    finally:
        for table, before in tables:
            table.clear()
            table.update(before)


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
