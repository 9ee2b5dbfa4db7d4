import numpy as np
from sklearn.metrics import roc_auc_score

from eeg2img.datasets import planted_bursts, simulated


def test_the_seed_decides():
    np.testing.assert_array_equal(simulated(2)[1].data, simulated(3)[1].data)
    assert not np.allclose(simulated(1)[0].data, simulated(1, seed=1)[0].data)


def test_amplitude_alone_does_not_separate_the_classes():
    windows = simulated().windows(1024)
    assert 0.25 < windows.y.mean() < 0.55
    assert 0.4 < roc_auc_score(windows.y, windows.X.std(axis=(1, 2))) < 0.75


def test_spikes_are_where_the_events_say():
    at_spikes = [
        recording.data[0, round(256 * (event.onset + 0.04))] / recording.data.std()
        for recording in simulated(6)
        for event in recording.events
        if event.label == "spike"
    ]
    assert np.mean(at_spikes) < -2


def test_bursts_are_where_and_what_the_table_says():
    windows, bursts = planted_bursts(20)
    for signal, (start, end, frequency) in zip(windows.X[1::2, 0], bursts[1::2], strict=True):
        spectrum = np.abs(np.fft.rfft(signal[round(256 * start) : round(256 * end)], 256))
        assert abs(spectrum.argmax() - frequency) <= 1
    assert np.isnan(bursts[windows.y == 0]).all()
