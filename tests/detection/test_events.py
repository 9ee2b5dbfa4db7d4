import numpy as np
import pytest

import eeg2img
from eeg2img import Event, Recording
from eeg2img.detection import AlarmSettings, score_events
from eeg2img.events._choosing import choose_settings


@pytest.fixture(scope="module")
def detector():
    data = eeg2img.datasets.simulated(12, 60, n_channels=3).preprocess(
        bandpass=(1, 40), resample=128
    )
    return eeg2img.Detector("features", features="time,frequency", classifier="logistic").fit(
        data.windows(seconds=2)
    )


@pytest.fixture(scope="module")
def night():
    """Three unseen recordings end to end, with three seizures."""
    parts = eeg2img.datasets.simulated(3, 60, n_channels=3, seed=5)
    events = [
        event._replace(onset=event.onset + 60 * n)
        for n, part in enumerate(parts)
        for event in part.events
    ]
    return Recording(np.concatenate([part.data for part in parts], axis=1), 256, events=events)


@pytest.mark.parametrize(
    ("settings", "spans"),
    [
        ({}, [[1, 2], [3, 5], [8, 9]]),
        ({"threshold": 0.8}, [[3, 5]]),
        ({"merge_gap": 2}, [[1, 5], [8, 9]]),
        ({"min_duration": 4}, [[3, 5]]),
        ({"merge_gap": 2, "min_duration": 4}, [[1, 5]]),
        ({"smoothing": 6}, [[2, 5], [8, 9]]),
    ],
)
def test_alarm_rules_by_hand(settings, spans):
    rules, p = AlarmSettings(**settings), np.array([0, 0.7, 0, 0.9, 0.9, 0, 0, np.nan, 0.6])
    assert rules.spans(rules.smooth(p, 2), 2).tolist() == spans


def test_settings_are_chosen_to_remove_blips_and_holes():
    y = np.arange(200) % 50 >= 35
    p = np.where(y ^ (np.arange(200) % 10 == 7), 0.9, 0.1)
    windows = eeg2img.Windows(
        np.zeros((200, 20)), y, sfreq=10, records=["r"] * 200, onsets=2 * np.arange(200)
    )
    rules = choose_settings(windows, p)
    assert rules.spans(rules.smooth(p, 2), 2).tolist() == [
        [35, 50],
        [85, 100],
        [135, 150],
        [185, 200],
    ]


def test_finds_the_planted_seizures(detector, night):
    found = detector.detect(night)
    scores = score_events([(night.events, found, night.duration)])
    assert scores["sample"]["f1"] > 0.85
    assert len(scores["onset_delay"]["values"]) == 3 and abs(scores["onset_delay"]["median"]) < 3
    assert found.to_mne().onset.tolist() == [event.onset for event in found]
    with pytest.raises(IndexError, match="has no event 99"):
        found.peak_window(99)


@pytest.mark.slow
@pytest.mark.parametrize("overlap", [0, 0.5])
def test_a_stream_gives_the_same_alarms_whatever_the_chunks(detector, night, overlap):
    options = {"overlap": overlap, "smoothing": 6, "min_duration": 4, "merge_gap": 2}
    runs = []
    for size in (37, 4096, night.n_samples):
        stream, alarms = detector.stream(256, night.channels, **options), []
        for start in range(0, night.n_samples, size):
            for alarm in stream.push(night.read(start, start + size)):
                assert start / 256 < alarm.raised <= (start + size) / 256
                alarms.append(alarm)
        runs.append((alarms + stream.finish(), stream.probabilities))
    assert runs[0] == runs[1] == runs[2]
    offline = detector.detect(night, **options)
    assert [alarm.onset for alarm in runs[0][0]] == [event.onset for event in offline] != []
    np.testing.assert_allclose(runs[0][1], offline.probabilities, atol=1e-4)


def test_gaps_and_dead_stretches_raise_no_event(detector, night):
    data = night.data.copy()
    data[:, 60 * 256 : 120 * 256] = 0
    found = detector.detect(Recording(data, 256, gaps=[(0, 60)]))
    assert np.isnan(found.probabilities[:30]).all() and np.isnan(found.probabilities[33:57]).all()
    assert (found.flags[0], found.flags[45]) == ("gap", "flat")
    assert all(event.onset > 114 or event.onset + event.duration < 66 for event in found)


def test_an_event_names_its_channel_and_ignores_a_loose_electrode(burst_detector, new_bursts):
    X = new_bursts[0].X[:, 0]
    quiet, loud = X[::2].ravel(), np.concatenate([*X[0:20:2], *X[1:11:2], *X[30::2]])
    options = {"min_duration": 8, "threshold": 0.2}
    (event,) = burst_detector.detect(
        Recording([quiet, loud, 0 * quiet], 256, ["C3", "C4", "Cz"]), **options
    )
    assert (event.onset, event.duration, event.channels) == (40, 20, ("C4",))
    assert burst_detector.detect(Recording([quiet, loud], 256), **options)[
        0
    ].confidence == pytest.approx(event.confidence, abs=1e-4)


def test_scores_by_hand():
    reference = [Event(100, 40), Event(1000, 20), Event(2000, 50, "impd")]
    scores = score_events([(reference, [Event(110, 40), Event(3000, 10)], 3600), ([], [], 3600)])
    assert [scores["sample"][name] for name in ("sensitivity", "precision", "f1")] == pytest.approx(
        [30 / 60, 30 / 50, 60 / 110]
    )
    assert [scores["event"][name] for name in ("sensitivity", "precision", "false_per_day")] == [
        0.5,
        0.5,
        12,
    ]
    assert scores["onset_delay"] == {"median": 10, "values": [10], "seizures": 2}


def test_alarm_settings_never_see_the_test_fold():
    windows = eeg2img.datasets.simulated(8).windows(512)
    result = eeg2img.holdout("line-length", windows, folds=4)
    alone = eeg2img.Detector("line-length").fit(
        windows[~np.isin(windows.subjects, result.windows.subjects)]
    )
    assert AlarmSettings(**result.metrics["events"]["settings"][0]) == alone.alarms_
    assert result.metrics["events"]["sample"]["reference"] == 2 * result.windows.y.sum()
