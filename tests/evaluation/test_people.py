"""People are kept apart, and only people; and a detector knows what it has learned."""

import numpy as np
import pytest
from scipy.signal import lfilter

import eeg2img
from eeg2img import Detector, Windows
from eeg2img.evaluation._splits import make_folds
from eeg2img.report import caveats


def noise(*shape, seed=0):
    return lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(0, 20, shape))


def of_people(X, **more):
    subjects = np.repeat([f"p{n}" for n in range(len(X) // 8)], 8)
    about = {"subjects": subjects, "records": subjects, "onsets": np.arange(len(X)) % 8 * 4}
    return Windows(X, np.arange(len(X)) % 2, sfreq=128, **{**about, **more})


def subjects_of(folder, names, **options):
    for number, name in enumerate(names):
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        np.save(folder / f"{name}.npy", noise(512, seed=number))
    return [recording.subject for recording in eeg2img.load(folder, sfreq=128, **options)]


@pytest.mark.parametrize(
    ("form", "people"),
    [
        ("H S{person} {state}", ["S1", "S1", "S2", "S2"]),
        ("{state}_P0{person}", ["P01", "P02", "P01", "P02"]),
        ("study7_2024-03-01_S{person}_{state}", ["S1", "S1", "S2", "S2"]),
        ("{state}_trial{person}", [None] * 4),
        ("{state}/00{person}", [None] * 4),
    ],
)
def test_a_code_that_recurs_in_names_is_a_person(tmp_path, form, people):
    names = [form.format(person=n, state=state) for n in (1, 2) for state in ("EC", "EO")]
    assert subjects_of(tmp_path, names) == people


def test_a_pattern_names_the_people(tmp_path):
    names = ["anna-a", "anna-b", "ben-a"]
    assert subjects_of(tmp_path, names, subject=r"^(\w+)-") == ["anna", "anna", "ben"]
    with pytest.raises(ValueError, match=r"not in .*ben-a"):
        subjects_of(tmp_path, names, subject="anna-")


def test_unknown_people_are_said_in_the_result_its_curves_and_its_methods():
    result = eeg2img.evaluate("line-length", of_people(noise(48, 512), subjects=None), folds=2)
    curve = result.robustness(snr=[10], gains=[], mains=[])
    for text in (str(result), result.methods(), str(curve), curve.to_latex()):
        assert "not a score on new people" in " ".join(text.split())
    assert not eeg2img.evaluate("line-length", of_people(noise(48, 512)), folds=2).warnings


@pytest.mark.parametrize("fault", ["recovery in two", "calibration in all", "names"])
def test_what_is_no_copy_joins_nobody(fault):
    X, more = noise(48, 2, 512), {}
    if fault == "recovery in two":
        X[[3, 4, 12, 13]] = np.tile(
            900 * np.exp(-np.arange(2048) / 700).reshape(2, 2, 512), (2, 1, 1)
        )
    elif fault == "calibration in all":
        X.reshape(6, 8, 2, 512)[:, :7] = noise(7, 2, 512, seed=1) * 100
    else:
        more = {"records": np.tile(np.repeat(["run1", "run2"], 4), 6)}
    folds = make_folds(of_people(X, **more), None, 3, 0)
    assert (folds.split, len(set(folds.groups)), folds.warnings) == ("subject", 6, [])


def test_a_copied_stretch_joins_two_people_and_is_said():
    X = noise(48, 2, 512)
    X[22:24] = X[4:6]
    folds = make_folds(of_people(X), None, 3, 0)
    assert len(set(folds.groups)) == 5 and folds.groups[0] == folds.groups[16]
    assert "p0" in caveats(folds.warnings)[0] and "p2" in folds.warnings[0]


def test_a_detector_knows_all_its_windows_however_they_are_cut():
    signals = noise(19, 600 * 128)

    def cut(X):
        windows = X[:, : X.shape[1] // 128 * 128].reshape(19, -1, 128).swapaxes(0, 1)
        return Windows(windows, np.arange(len(windows)) % 2, sfreq=128)

    detector = Detector.load(Detector("line-length").fit(cut(signals)).to_bytes())
    assert detector.was_trained_on(cut(signals)).all()
    assert detector.was_trained_on(cut(signals[:, 50:])).all()
    assert not detector.was_trained_on(cut(noise(19, 600 * 128, seed=1))).any()


def test_another_persons_record_of_the_same_name_is_new():
    first = of_people(noise(8, 512), records=["run1"] * 8)
    other = of_people(noise(8, 512, seed=1), records=["run1"] * 8, subjects=["q"] * 8)
    assert not Detector("line-length").fit(first).was_trained_on(other).any()
