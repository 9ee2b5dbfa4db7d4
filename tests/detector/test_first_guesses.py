"""What a new user tries first either works, or says what to type."""

import re

import mne
import pytest

import eeg2img


@pytest.fixture(scope="module")
def names():
    data, example = eeg2img.datasets.simulated(6, 20), eeg2img.datasets.example()
    windows, ready = data.windows(512), eeg2img.Detector.pretrained()
    return {
        **{name: getattr(eeg2img, name) for name in eeg2img.__all__},
        "data": data,
        "windows": windows,
        "example": example,
        "raw": mne.io.read_raw_edf(example.path, verbose="error"),
        "ready": ready,
        "events": ready.detect(example),
        "fitted": eeg2img.Detector("line-length").fit(windows),
        "result": eeg2img.evaluate("line-length", windows, folds=2),
    }


@pytest.mark.parametrize(
    ("guess", "value"),
    [
        ("evaluate(Detector('line-length'), windows, folds=2).caption == result.caption", True),
        ("evaluate('line-length', data, folds=2).windows.shape[2]", 1024),
        ("len(compare(['line-length', Detector('line-length')], data, folds=2).results)", 2),
        ("Detector('line-length').fit('simulated').classes_", ("background", "seizure")),
        ("Detector().recipe_for(windows).name", "seizures-short"),
        ("Detector.load('pretrained').recipe.name", "pretrained"),
        ("len(ready.predict(raw))", 23),
        ("len(rank_for_review(ready, example.path, 2))", 2),
        ("len(audit(raw).links)", 0),
        ("len(load(example.path.with_name('*.edf')))", 1),
        ("load(example).windows(seconds=5).shape", (23, 17, 1250)),
        ("data[data[2].name] is data[2]", True),
    ],
)
def test_works(names, guess, value):
    assert eval(guess, names) == value


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        ("evaluate(fitted, windows)", "evaluate(detector.recipe, windows)"),
        ("evaluate(windows, 'fusion')", "The recipe comes first"),
        ("evaluate(EEGClassifier(), windows)", 'a name such as "fusion"'),
        ("Detector().fit(windows.X, windows.y)", "Windows(X, y, sfreq=256)"),
        ("Detector().fit(windows, windows.y)", "fit(windows)"),
        ("Detector('pretrained')", "Detector.load('pretrained')"),
        ("Detector('mine.eeg2img')", "Detector.load('mine.eeg2img')"),
        ("Detector('resnet18')", 'backbone="resnet18"'),
        ("ready.detect(data)", "for recording in dataset"),
        ("ready.detect(example.data)", "eeg2img.read(X, sfreq=256)"),
        ("ready.detect(example, treshold=0.5)", "Did you mean 'threshold'"),
        ("fitted.detect(example, quiet=(0, 30))", "leave quiet out"),
        ("Dataset([raw])", "eeg2img.load([...])"),
        ("Preprocessing(notch=50)(raw)", "eeg2img.read("),
        ("data.windows('5s')", "windows(seconds=5)"),
        ("events.plot(figsize=(3, 3))", "width, caption, fontsize"),
        ("Result.load('nowhere')", "the folder that train or evaluate wrote"),
    ],
)
def test_says_what_to_type(names, slip, cure):
    with pytest.raises((ValueError, TypeError, AttributeError, OSError), match=re.escape(cure)):
        eval(slip, names)
