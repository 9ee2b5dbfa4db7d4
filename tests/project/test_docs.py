"""Runs the Python code of the README and of each page."""

import os
import re
from pathlib import Path

import cv2
import pytest

from eeg2img.encoders._registry import ENCODERS
from transfer.backbones._table import BACKBONES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A block of code, and the block after it that shows what it prints.
EXAMPLE = re.compile(r"```python\n(.*?)```(\n\n```text\n.*?```)?", re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_code_runs(page, tmp_path, monkeypatch, real_data, capsys):
    text, names = page.read_text("utf-8"), {}
    if '"bonn:' in text:
        real_data("bonn")

    def run(example):
        exec(compile(example[1], page.name, "exec"), names)
        printed = capsys.readouterr().out
        return f"```python\n{example[1]}```" + (f"\n\n```text\n{printed}```" if example[2] else "")

    monkeypatch.chdir(tmp_path)
    tables = [(table, dict(table)) for table in (ENCODERS, BACKBONES)]
    try:
        fresh = EXAMPLE.sub(run, text)
    finally:
        for table, before in tables:
            table.clear()
            table.update(before)
    if os.environ.get("EEG2IMG_UPDATE_DOCS"):
        page.write_text(fresh, "utf-8")
        for path in tmp_path.glob("*.png"):
            half = cv2.resize(
                cv2.imread(str(path)), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA
            )
            cv2.imwrite(
                str(ROOT / "docs/images" / path.name), half, [cv2.IMWRITE_PNG_COMPRESSION, 9]
            )


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
