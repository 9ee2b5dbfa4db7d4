"""Made-up files as people really have them. ``cases/expected.json`` holds the right values."""

import json
import re
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest

import eeg2img

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))


def load(name, **options):
    case = EXPECTED[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = eeg2img.load(CASES / name / case["read"], **{**case["args"], **options})
    return data, " ".join(str(warning.message) for warning in caught)


def check(recording, right):
    found = {
        "rate": recording.sfreq,
        "channels": right.get("channels") and list(recording.channels),
        "n_samples": recording.n_samples,
        "subject": recording.subject,
        "label": recording.label,
        "events": [list(event) for event in recording.events or ()],
    }
    shared = found.keys() & right.keys()
    assert {key: found[key] for key in shared} == {key: right[key] for key in shared}
    np.testing.assert_allclose(recording.data.std(axis=1), right["std_uv"], rtol=2e-3)


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if name not in ("edf-wrong-unit", "neuroscan-cnt")]
)
def test_is_read_right(name):
    (data, told), right = load(name), EXPECTED[name]
    assert re.search(right.get("warns", ""), told) and "is not read" not in told
    if "n_windows" in right:
        windows = data.windows()
        assert windows.labels.tolist() == list(map(str, right["labels"]))
        assert (windows.shape[2], windows.sfreq) == (right["n_samples"], right["rate"])
        np.testing.assert_allclose(windows.X.std(axis=2).ravel(), np.ravel(right["std_uv"]), 2e-3)
        return
    recordings = right.get("recordings") or {data[0].name: right}
    assert {recording.name for recording in data} == set(recordings)
    for recording in data:
        check(recording, recordings[recording.name])


def test_an_amplitude_that_no_eeg_has_is_warned_about():
    assert "Is the unit wrong" in load("edf-wrong-unit")[1]
    data, told = load("edf-wrong-unit", unit="uV")
    assert not told and 10 < data[0].data.std() < 20


@pytest.mark.parametrize(
    "name", ["openbci-v3-txt", "labchart-txt", "biopac-txt", "datetime-column-csv"]
)
def test_an_export_states_its_own_rate(name):
    assert load(name, sfreq=None)[0][0].sfreq == EXPECTED[name]["rate"]
    with pytest.raises(ValueError, match="not at the 99 Hz given"):
        load(name, sfreq=99)


def test_a_garbled_unit_is_named():
    data, told = load("edf-garbled-unit", unit=None)
    assert "garbled" in told
    check(data[0], EXPECTED["edf-garbled-unit"])


@pytest.mark.parametrize(
    ("name", "words"), [("window-per-row-csv", "each row"), ("eeglab-epochs", "epochs")]
)
def test_windows_are_refused_as_one_recording(name, words):
    with pytest.raises(ValueError, match=f"{words}.*eeg2img.load"):
        eeg2img.read(CASES / name / EXPECTED[name]["read"], **EXPECTED[name]["args"])


def test_neuroscan_of_unknown_sample_width_names_the_way_in():
    with pytest.raises(ValueError, match=r"16 or 32 bits.*data_format"):
        load("neuroscan-cnt")
    raw = mne.io.read_raw_cnt(
        CASES / "neuroscan-cnt/night.cnt", data_format="int16", verbose="error"
    )
    check(eeg2img.read(raw), EXPECTED["neuroscan-cnt"])


def test_marks_passed_over_in_a_file_that_counts_as_background_are_named():
    with pytest.warns(
        UserWarning, match="'offset', 'onset' were passed over, so all of sub-03_task"
    ):
        data = eeg2img.load(CASES / "bids-marks-other-words")
    assert [[event[:2] for event in own.events] for own in data[:2]] == [[(10, 10)]] * 2
