import shutil

import numpy as np
import pytest

import eeg2img
from eeg2img.datasets import tusz_clips, write_simulated_tusz


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_simulated_tusz(tmp_path_factory.mktemp("tusz"), 3)


@pytest.fixture
def one_file_each(corpus, tmp_path):
    """A training and a test recording; the first's annotations are given as (start, stop, code)."""

    def make(*events):
        paths = []
        for part in ("train", "eval"):
            source = min((corpus / part).rglob("*.edf"))
            paths.append(tmp_path / source.relative_to(corpus))
            paths[-1].parent.mkdir(parents=True)
            shutil.copy(source, paths[-1])
            rows = [
                f"F7-T3,{start},{stop},{code},1" for start, stop, code in events if part == "train"
            ]
            lines = ["channel,start_time,stop_time,label,confidence", *rows]
            paths[-1].with_suffix(".csv").write_text("\n".join(lines))
        return tmp_path, eeg2img.read(paths[0])

    return make


def test_a_detection_clip_is_positive_if_a_seizure_touches_it(one_file_each):
    windows, test = tusz_clips(one_file_each((23.5, 30, "gnsz"), (100, 120, "nesz"))[0])
    assert windows.shape == (48, 19, 3000) and windows.sfreq == 250
    np.testing.assert_array_equal(windows.onsets[~test], np.arange(0, 139, 6))
    assert windows.onsets[windows.y == 1].tolist() == [12, 18, 24]


def test_type_clips_start_early_and_stop_at_the_end(one_file_each):
    events = [
        (10, 20, "fnsz"),
        (15, 33, "cpsz"),
        (50, 54, "absz"),
        (70, 90, "mysz"),
        (100, 110, "tnsz"),
    ]
    folder, recording = one_file_each(*events)
    windows, _ = tusz_clips(folder, "type")
    assert windows.labels.tolist() == ["AB", "CF", "CF", "CF", "CT"]
    short, first, _, last, _ = windows.X
    np.testing.assert_array_equal(first, recording.read(8 * 250, 20 * 250))
    np.testing.assert_array_equal(last, recording.read(20 * 250, 32 * 250))
    np.testing.assert_array_equal(short[:, :1500], recording.read(48 * 250, 54 * 250))
    assert not np.ptp(short[:, 1500:], axis=1).any()


def test_a_patient_of_the_test_set_never_trains(corpus, tmp_path):
    copy = shutil.copytree(corpus, tmp_path / "copy")
    for path in sorted(copy.glob("train/00000001/*/*/*_t000.*")):
        path.rename(copy / "eval" / path.name)
    with pytest.warns(UserWarning, match="1 patients of the test set"):
        windows, test = tusz_clips(copy, seconds=60)
    assert set(windows.subjects[~test]) == {"00000002"}
    assert set(windows.subjects[test]) == {"00000001", "00000003"}


@pytest.mark.slow
def test_reproduce_wang_learns_the_four_simulated_types(corpus):
    small = {"views": "graph", "layers": 1, "epochs": 30, "learning_rate": 0.01, "validation": 0}
    (row,) = eeg2img.papers.reproduce("wang", only=["type-12s"], data=corpus, **small).itertuples()
    assert row.by_patient > 70 and "simulated" in row.data
    assert np.isnan(row.paper) and "layers 1 for 8" in row.changes


def test_a_folder_that_is_no_tusz(tmp_path):
    with pytest.raises(FileNotFoundError, match="no EDF files under train"):
        tusz_clips(tmp_path)
    with pytest.raises(ValueError, match="copy of TUSZ"):
        eeg2img.papers.reproduce("wang")
