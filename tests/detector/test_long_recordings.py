"""The ready-made detector where the level changes, and where time cannot be examined."""

import json
import warnings

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Preprocessing, Recording
from eeg2img.report import plot_mean_maps, plot_pipeline
from eeg2img.report.pages._review_page import event_notes

EXAMPLE = eeg2img.datasets.example()
NAMES = ["F7", "T7", "P7"]
CLIP = EXAMPLE.data[[EXAMPLE.channels.index(name) for name in NAMES]]
RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def detector():
    return Detector.pretrained()


def background(seconds):
    """The example's 40 s before its seizure, mirrored over and over."""
    return np.pad(CLIP[:, :10000], ((0, 0), (0, 250 * seconds - 10000)), "symmetric")


def detect(detector, X, **options):
    with warnings.catch_warnings(action="ignore"):
        return detector.detect(Recording(X, 250, NAMES, **options))


def spread(X, start, stop, **options):
    steps = Preprocessing(baseline=True, follow=360)
    return steps(Recording(X, 64, **options)).read(64 * start, 64 * stop).std()


@pytest.mark.parametrize("minutes", [30, 150])
def test_the_baseline_follows_a_lasting_change_and_not_a_passing_one(minutes):
    X, middle = RNG.normal(size=(1, 64 * 60 * minutes)), 30 * minutes + 20
    lasting, passing, usual = X.copy(), X.copy(), spread(X, middle, middle + 60)
    lasting[:, 64 * middle :] *= 5
    passing[:, 64 * middle :][:, : 64 * 180] *= 5
    assert spread(lasting, middle, middle + 60) == pytest.approx(usual, rel=0.25)
    assert spread(passing, middle, middle + 60) == pytest.approx(5 * usual, rel=0.25)


def test_a_seizure_at_the_end_of_a_recording_is_not_its_own_baseline():
    X = RNG.normal(size=(1, 64 * 1200))
    X[:, -64 * 150 :] *= 5
    assert spread(X, 1100, 1200) == pytest.approx(5 * spread(X, 100, 200), rel=0.25)


@pytest.mark.parametrize(
    ("seconds", "loud", "gain"),
    [
        (120, (40, 80), 3),
        (120, (40, 80), 5),
        (180, (90, 180), 5),
        (1500, (700, 1500), 20),
        (200, (60, 200), 100),
    ],
)
def test_louder_background_is_no_seizure(detector, seconds, loud, gain):
    X = background(seconds)
    X[:, 250 * loud[0] : 250 * loud[1]] *= gain
    assert not detect(detector, X)


def test_clips_between_long_gaps_keep_their_seizures(detector):
    starts = np.r_[0, np.cumsum(5 * RNG.integers(30, 70, 35))]
    X = np.zeros((3, 250 * (starts[-1] + 115)), np.float32)
    for start in starts:
        X[:, 250 * start :][:, : CLIP.shape[1]] = CLIP
    found = detect(detector, X, gaps=list(zip(starts[:-1] + 115.0, starts[1:], strict=True)))
    assert sum(any(30 <= event.onset - start < 95 for event in found) for start in starts) == 36
    assert found.examined == 36 * 115 and "flat" not in found.flags


def test_the_time_left_out_is_given_with_its_reasons(detector):
    X = background(123) / 4  # so small that nothing is taken for a long seizure
    X[:, 250 * 78 : 250 * 102] = 0
    found = detect(detector, X, gaps=[(21, 22)])
    assert [own[:2] for own in found.left_out] == [
        (20, 5),
        (80, 20),
        (120, 3),
    ] and found.examined == 95
    assert "0 events in 95 s examined; left out: 5 s (in or beside a gap" in repr(found)
    assert found.to_frame().iloc[:, :3].to_numpy().tolist() == [
        [0, 20, "bckg"],
        [25, 55, "bckg"],
        [100, 23, "bckg"],
    ]


@pytest.mark.parametrize(
    ("X", "gaps"), [(0 * CLIP, []), (CLIP, [(n, n + 0.3) for n in range(2, 114, 4)])]
)
def test_nothing_examined_never_reads_as_no_seizure(detector, X, gaps):
    with pytest.warns(UserWarning, match="was not examined"):
        found = detector.detect(Recording(X, 250, NAMES, gaps=gaps))
    assert found.examined == 0 and "NOT EXAMINED" in repr(found) and "0 events" not in repr(found)
    assert found.to_frame()["eventType"].tolist() == ["not_examined"]


@pytest.mark.parametrize("seconds", [45, 900])
def test_a_recording_that_is_all_seizure_is_never_background(detector, seconds, tmp_path):
    found = detect(detector, np.tile(CLIP[:, 250 * 50 : 250 * 80], 30)[:, : 250 * seconds])
    marks = eeg2img.data.readers.read_events(found.save(tmp_path / "events.tsv"))
    assert sum(mark.duration for mark in marks) > 0.8 * seconds
    assert "not_examined" in {mark.label for mark in marks} and "no quiet EEG" in found.warnings[0]


def test_a_seizure_of_ten_minutes_is_found_and_explained_against_a_clean_baseline(detector):
    seizure = np.tile(CLIP[:, 250 * 50 : 250 * 80], 20)
    found = detect(detector, np.hstack([background(360), seizure, background(360)]))
    assert sum(event.duration for event in found) > 540 and not found.doubted
    assert found[0].onset > 340 and found[-1].onset + found[-1].duration < 980
    middle = found._windows(np.flatnonzero(found.times > 660)[:1])
    assert detector.predict_proba(middle)[0, -1] > 0.9


def test_every_warning_reaches_the_report_and_the_json(run, tmp_path):
    np.save(tmp_path / "short.npy", 1e-6 * CLIP[:, 250 * 55 : 250 * 72])
    (tmp_path / "labels.xlsx").touch()
    out = tmp_path.with_name(f"{tmp_path.name}-out")
    printed = json.loads(
        run("detect", "pretrained", tmp_path, "--sfreq", 250, "--out", out, "--json")
    )
    (recording,) = printed["recordings"]
    assert recording["examined"] == 0 and "baseline" in recording["left_out"][0]["reason"]
    for text in ((out / "report.html").read_text("utf-8"), json.dumps(printed)):
        assert all(
            own in text for own in ("Is the unit wrong", "too little to find", "labels.xlsx")
        )


@pytest.mark.parametrize("hertz", [3, 7, 18])
def test_words_name_a_planted_rhythm_and_no_map_claims_to(detector, hertz):
    X, times = background(120), np.arange(250 * 40) / 250
    phases = 2 * np.pi * hertz * (times - 0.002 * (times - 20) ** 2)
    X[0, 250 * 50 : 250 * 90] += 4 * X[0].std() * (np.sin(phases) + 0.5 * np.sin(2 * phases))
    found = detect(detector, X)
    assert found.rhythm(0) == pytest.approx(hertz, rel=0.12)
    explanation = detector.explain(found.peak_window(0), target="seizure")
    text = event_notes(found, 0, explanation)["text"]
    assert text.endswith(("do not tell the frequency.", "so it is not shown."))
    for figure in (explanation.plot(), plot_pipeline(explanation), plot_mean_maps(explanation)):
        maps = [ax for ax in figure.axes if "map" in ax.get_title("left").lower()]
        assert maps and "Hz" not in [ax.get_ylabel() for ax in maps]


def test_a_map_that_is_red_everywhere_is_not_shown(detector):
    found = detector.detect(EXAMPLE)
    explanation = detector.explain(found.peak_window(0))
    explanation.maps[:] = 1
    notes = event_notes(found, 0, explanation)
    assert notes["map"] is None and "singles out no part" in notes["text"]


def test_a_stream_outlasts_the_reach_of_its_baseline(detector):
    X = np.hstack([background(420), CLIP[:, 250 * 40 : 250 * 95], background(40)])
    outcomes = []
    for chunk in (62, X.shape[1]):
        stream = detector.stream(250, NAMES)
        starts = range(0, X.shape[1], chunk)
        alarms = [own for start in starts for own in stream.push(X[:, start : start + chunk])]
        outcomes.append(([own.onset for own in alarms + stream.finish()], stream.probabilities))
    assert outcomes[0] == outcomes[1] and 420 <= outcomes[0][0][0] <= 440
