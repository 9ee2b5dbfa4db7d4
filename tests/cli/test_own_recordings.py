import json
import subprocess
import sys

import edfio
import pandas as pd
import pytest

import eeg2img
from eeg2img.cli import main

CHANNELS = ["EEG C3-REF", "EEG C4-REF", "EEG T3-REF", "EEG O1-REF", "EEG FZ-REF"]


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code, *capsys.readouterr()


def write_corpus(folder, data):
    for recording in data:
        stem = folder / f"sub-{recording.subject}_run-{recording.name}"
        signals = [
            edfio.EdfSignal(x, recording.sfreq, label=name, physical_dimension="uV")
            for x, name in zip(recording.data, CHANNELS, strict=True)
        ]
        folder.mkdir(exist_ok=True)
        edfio.Edf(signals).write(f"{stem}_eeg.edf")
        pd.DataFrame(recording.events, columns=["onset", "duration", "trial_type"]).to_csv(
            f"{stem}_events.tsv", sep="\t", index=False
        )
    return folder


@pytest.mark.slow
def test_train_detect_and_score_a_folder_of_edf_files(capsys, tmp_path):
    training = write_corpus(tmp_path / "training", eeg2img.datasets.simulated(10, n_channels=5))
    unseen = write_corpus(
        tmp_path / "unseen", eeg2img.datasets.simulated(2, 90, sfreq=200, n_channels=5, seed=3)
    )
    quick = ["--recipe", "fusion", "--encoder", "scalogram", "--size", 48, "--window", "3s"]
    quick += ["--set", "pool=layer1,layer2_0", "--bandpass", 1, 40]
    status, printed, _ = run(capsys, "train", training, *quick, "--out", tmp_path / "m")
    assert status == 0 and "split by subject" in printed and "Median onset delay" in printed

    (unseen / "=1+1 &b.edf").write_bytes(b"0       cut short")
    model, out = tmp_path / "m" / "model.eeg2img", tmp_path / "events"
    status, _, errors = run(capsys, "detect", model, unseen, "--out", out)
    assert status == 1 and errors.count("Error:") == 1
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "=1+1 &amp;b.edf" in page and "Importance over the scalp" in page
    table = pd.read_csv(out / "sub-sub01_run-simulated001-seed3_events.tsv", sep="\t")
    assert list(table) == [
        "onset",
        "duration",
        "eventType",
        "confidence",
        "channels",
        "dateTime",
        "recordingDuration",
    ]

    status, printed, _ = run(capsys, "score", unseen, out, "--json")
    scores = json.loads(printed)
    assert (status, scores["seconds"], scores["event"]["sensitivity"]) == (0, 180, 1)
    assert scores["sample"]["f1"] > 0.8
    assert "would pass for annotations" in run(capsys, "detect", model, unseen, "--out", unseen)[2]
    (out / "sub-sub01_run-simulated002-seed3_events.tsv").unlink()
    assert "one side only" in run(capsys, "score", unseen, out)[2]


KILLED_WHILE_SAVING = """
import os, sys, eeg2img
detector = eeg2img.Detector("line-length", seed=2).fit(eeg2img.datasets.simulated(2).windows(512))
os.fsync = lambda descriptor: (os.ftruncate(descriptor, 100), os._exit(9))
detector.save(sys.argv[1])
"""


def test_a_kill_while_saving_leaves_the_earlier_model(tmp_path):
    windows = eeg2img.datasets.simulated(2).windows(512)
    path = eeg2img.Detector("line-length", seed=1).fit(windows).save(tmp_path / "model.eeg2img")
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path]).returncode == 9
    assert eeg2img.Detector.load(path).seed == 1


def test_names_stay_text_in_the_detection_report(burst_detector, new_bursts):
    from eeg2img.report.pages._review_page import detection_page

    signal = new_bursts[0].X[1::2].ravel()
    found = burst_detector.detect(eeg2img.Recording(signal, 256, ["=1+1<b>y"], name="<b>x"))
    page = detection_page(
        burst_detector, [found], [], {(0, 0): burst_detector.explain(found.peak_window(0))}
    )
    assert "<b>" not in page and "&lt;b&gt;x" in page and "=1+1&lt;b&gt;y" in page
    assert "\t'=1+1<b>y\t" in eeg2img._utils.to_csv(found.to_frame(), "\t")
