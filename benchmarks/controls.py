"""When does transfer learning pay? The recipe ``transfer`` beside its controls, and on other hospitals."""

from collections.abc import Iterator

import eeg2img
from benchmarks._data import data_folder, siena_windows


def run() -> Iterator[str]:
    bonn = eeg2img.load("bonn:D-E").windows(1024)
    children = eeg2img.load(data_folder("chbmit-onsets"))
    for windows in (
        bonn,
        eeg2img.load("bonn:A-B-C-D-E").windows(1024),
        children.windows(seconds=5),
    ):
        yield f"{eeg2img.controls('transfer', windows)}\n"
        yield f"{eeg2img.learning_curve('transfer', windows, [2, 5])}\n"
    yield f"{eeg2img.controls('transfer', siena_windows())}\n"

    siena = eeg2img.load(data_folder("siena"))
    in_bonn = {"background": "D", "seizure": "E"}
    yield f"{eeg2img.Detector('transfer').fit(bonn).evaluate(siena, in_bonn)}\n"
    bipolar = siena.preprocess(montage="bipolar").windows(seconds=5)
    yield f"{eeg2img.Detector('transfer').fit(bipolar).evaluate(children)}"
