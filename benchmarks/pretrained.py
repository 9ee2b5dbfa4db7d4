"""Rebuilds the ready-made model from the six scalp folders in ``$EEG2IMG_DATA``."""

from collections.abc import Iterator

import eeg2img
from benchmarks._data import data_folder
from benchmarks.hospitals import HEALTHY, LONG, PATIENTS, READY_MADE
from eeg2img.models import PRETRAINED


def run() -> Iterator[str]:
    data, unseen = (
        eeg2img.load([data_folder(name) for name in (*PATIENTS, *HEALTHY, LONG)]),
        eeg2img.datasets.example().subject,
    )
    recordings = [recording for recording in data if recording.subject != unseen]
    training = eeg2img.Dataset(
        recordings, name="Siena, CHB-MIT, two healthy groups and anaesthesia"
    )
    detector = eeg2img.Detector(READY_MADE, name="pretrained").fit(training)
    yield f"{training.summary()}\nLeft out: {unseen}. {detector.alarms_}"
    yield f"Wrote {detector.save(PRETRAINED)}"
