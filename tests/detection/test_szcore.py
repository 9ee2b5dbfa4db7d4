"""Our files and scores against SzCORE's own scorer."""

import json

import edfio
import pytest

import eeg2img

COLUMNS = "onset duration eventType confidence channels dateTime recordingDuration"


def test_its_scorer_reads_our_events_and_gives_our_scores(run, tmp_path):
    scorer = pytest.importorskip("szcore_evaluation.evaluate")
    training = eeg2img.datasets.simulated(12, sfreq=173.61).windows(seconds=2)
    model = eeg2img.Detector("line-length").fit(training).save(tmp_path / "m.eeg2img")
    for number, recording in enumerate(eeg2img.datasets.simulated(5, 241, seed=3)):
        stem = tmp_path / f"data/sub-{number // 2}/ses-1/eeg/sub-{number // 2}_ses-1_run-{number}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf([edfio.EdfSignal(recording.data[0], 256, label="C3")]).write(f"{stem}_eeg.edf")
        rows = [
            f"{e.onset} {e.duration} sz n/a n/a n/a 241" for e in recording.events if e.is_seizure
        ]
        stem.with_name(f"{stem.name}_events.tsv").write_text(
            "\n".join([COLUMNS, *rows]).replace(" ", "\t")
        )
    data, found = tmp_path / "data", tmp_path / "found"
    run("detect", model, data, "--bids", "--explained", 0, "--out", found)

    theirs = scorer.evaluate_dataset(data, found, tmp_path / "theirs.json")
    ours = json.loads(run("score", data, found, "--json"))["szcore"]
    assert 0 < theirs["sample_results"]["f1"] < 1
    for kind, scores in theirs.items():
        assert ours[kind] == pytest.approx(scores)
