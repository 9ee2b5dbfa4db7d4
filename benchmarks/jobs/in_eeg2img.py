"""The whole job with the recipe ``standard`` as it ships, but with maps of one pass, like the peer."""

import sys
import time

import numpy as np

import eeg2img
from transfer._utils import keras  # noqa: F401 (so that its import counts as starting)


def main(path: str, trainable: str) -> None:
    data, times = np.load(path), [time.time()]
    windows = eeg2img.Windows(
        data["X"], data["y"], sfreq=float(data["sfreq"]), records=data["records"]
    )
    detector = eeg2img.Detector("standard", trainable=trainable).fit(windows[~data["test"]])
    times.append(time.time())
    predicted = detector.predict_proba(windows[data["test"]]).argmax(axis=1)
    times.append(time.time())
    maps = detector.explain(windows[data["test"]], shifts=1).maps[:, 0, 0]
    times.append(time.time())
    np.savez(path, predicted=predicted, maps=maps, times=times)


main(*sys.argv[1:])
