"""Runs each notebook at a small size on simulated EEG, and checks how objects display."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import eeg2img

NOTEBOOKS = sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb"))
# Takes the place of each notebook's cell of parameters.
SMALL = """
DATA = FOLDER = HARDER = KNOWN_ANSWER = "missing"
BACKBONE, WEIGHTS = "efficientnetv2-b0", None
SIMULATED_RECORDINGS, SIMULATED_PATIENTS, PLANTED_WINDOWS, CHECKED_WINDOWS = 10, 3, 20, 2
FOLDS, INNER_FOLDS, EPOCHS, SIZE, SIZES = 2, 2, 1, 32, [1, 2]
TRAINABLE, BACKBONES, SETTINGS = ["head", "upper"], ["resnet18"], {"size": 48}
RECIPE = {"encoder": "spectrogram", "size": 32, "pool": "stem,layer1_0"}
"""


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def execute(notebook, folder):
    NotebookClient(notebook, resources={"metadata": {"path": str(folder)}}).execute()
    return "".join(output.get("text", "") for output in outputs_of(notebook))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_says_that_it_simulates(path, tmp_path):
    notebook = nbformat.read(path, 4)
    (parameters,) = [
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])
    ]
    parameters.source += SMALL
    assert "Using SIMULATED EEG" in execute(notebook, tmp_path)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_is_committed_with_outputs_from_real_data(path):
    notebook = nbformat.read(path, 4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)) and path.stat().st_size < 1.5e6
    assert "SIMULATED" not in str(outputs_of(notebook))
    assert ".py:" not in "".join(output.get("text", "") for output in outputs_of(notebook))


def test_progress_shows_in_a_notebook(tmp_path):
    code = (
        "import time; from transfer._utils import progress\n"
        "for _ in progress(range(3), 'Waiting'): time.sleep(0.6)"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    execute(notebook, tmp_path)
    assert "Waiting" in str(outputs_of(notebook))


def test_objects_display_as_tables_or_pictures_and_names_stay_text():
    recordings = list(eeg2img.datasets.simulated(6, 20))
    for recording in recordings:
        recording.name, recording.channels = f"<i>{recording.name}", ("<i>",)
    data = eeg2img.Dataset(recordings, name="<i>")
    windows = data.windows(512)
    result = eeg2img.holdout("line-length", windows, folds=3)
    detector = result.detector()
    tables = [data, data[0], windows, result, detector, eeg2img.rank_for_review(detector, data, 2)]
    pictures = [detector.explain(windows[:6]), detector.detect(data[0])]
    for things, tag in ((tables, "<table"), (pictures, '<img src="data:image/png')):
        for page in (thing._repr_html_() for thing in things):
            assert tag in page and "&lt;i&gt;" in page and "<i>" not in page
