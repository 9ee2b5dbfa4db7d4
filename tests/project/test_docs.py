"""Runs the Python code of the README and of each page, and compares its output with the page."""

import os
import re
import shutil
from pathlib import Path

import cv2
import pytest

from eeg2img.encoders import ENCODERS
from transfer.backbones._table import BACKBONES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A block of code, and the block after it that shows what it prints.
EXAMPLE = re.compile(r"```python\n(.*?)```(\n\n```text\n.*?```)?", re.DOTALL)
MACHINE = re.compile(r"We used eeg2img .*")
THRESHOLDED = re.compile(r"^(accuracy|sensitivity|specificity|precision|f1|Per |Median ).*", re.M)
AUC = re.compile(r"^auc +([\d.]+)", re.M)
NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?)")


def assert_alike(shown, printed):
    """The words must be the same. Another processor may move a number in its last digit."""
    if "random initial weights, all layers trained" in shown:
        # Hundreds of steps amplify a processor's rounding, which then tips windows over the
        # threshold. So such lines are held to their words, and the AUC to one point.
        shown_aucs, aucs = ([float(auc) for auc in AUC.findall(text)] for text in (shown, printed))
        assert aucs == pytest.approx(shown_aucs, abs=1)
        shown, printed = (
            THRESHOLDED.sub(lambda line: NUMBER.sub("", line[0]), AUC.sub("auc", text))
            for text in (shown, printed)
        )
    shown, printed = (NUMBER.split(MACHINE.sub("", text)) for text in (shown, printed))
    assert " ".join(printed[::2]).split() == " ".join(shown[::2]).split()
    for expected, number in zip(shown[1::2], printed[1::2], strict=True):
        decimals = len(expected.partition(".")[2])
        assert float(number) == pytest.approx(
            float(expected), abs=3 * 10**-decimals if decimals else 0
        )


@pytest.mark.parametrize(
    "printed", ["99.25 on 201 records", "98.25 on 200 records", "99.25 on 200 windows"]
)
def test_an_outdated_page_is_noticed(printed):
    assert_alike("99.25 on 200 records", "99.26  on 200 records")
    with pytest.raises(AssertionError):
        assert_alike("99.25 on 200 records", printed)


def test_a_training_from_scratch_may_drift_but_not_get_worse():
    shown = "0.08 M parameters, random initial weights, all layers trained\nPer second: 35 false\nauc 97.98"
    assert_alike(shown, shown.replace("35", "30").replace("97.98", "97.50"))
    with pytest.raises(AssertionError):
        assert_alike(shown, shown.replace("97.98", "94.27"))
    with pytest.raises(AssertionError):
        assert_alike(shown, shown.replace("0.08", "0.68"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_code_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch, real_data, capsys):
    text, names = page.read_text("utf-8"), {}
    if '"bonn:' in text:
        real_data("bonn")
    if 'load("siena")' in text:
        shutil.copytree(real_data("siena"), tmp_path / "siena")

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
    if not os.environ.get("EEG2IMG_UPDATE_DOCS"):
        for shown, printed in zip(EXAMPLE.findall(text), EXAMPLE.findall(fresh), strict=True):
            assert_alike(shown[1], printed[1])
    else:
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
