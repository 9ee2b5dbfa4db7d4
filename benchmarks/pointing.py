"""Questions with a known answer for Grad-CAM as the product draws it, on real Bonn EEG."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import eeg2img
from benchmarks._data import imagenet_weights
from eeg2img import Detector, Windows

SFREQ, N_SAMPLES = 173.61, 1024
TIMES = np.arange(N_SAMPLES) / SFREQ
_N_TRAINING, _SHIFT, _TONES = 280, 205, (6, 13, 24)
_AT_LEAST = {"burst": 0.9, "burst, Hz": 0.85, "rhythm": 0.85, "focus": 0.8, "shift": 0.7}
_FOR_FOLDED_TIME = {"burst": 0.9, "focus": 0.75, "shift": 0.6}
_FOCUS_OF_STANDARD = {"scalogram": 0.8, "spectrogram": 0.8, "tqwt": 0.67, "waveform": 0.75}
_AT_MOST = {"outer sevenths": 0.4, "fullest seventh": 0.3}
_COLUMNS = (*_AT_LEAST, *_AT_MOST)
# The network, what trains and the size. Fine-tuning at the full size would take hours on a CPU.
_STANDARD = (
    ("efficientnetv2-b0", "head", 224),
    ("efficientnetv2-b0", "all", 96),
    ("resnet18", "head", 224),
    ("resnet18", "all", 96),
    ("xception", "head", 128),
    ("xception", "all", 96),
)

NewDetector = Callable[[], Detector]


def models() -> Iterator[tuple[str, dict[str, Any]]]:
    for backbone, trainable, size in _STANDARD:
        for encoder in _FOCUS_OF_STANDARD:
            network = {"backbone": backbone, "trainable": trainable, "size": size}
            yield "standard", {"encoder": encoder, **network}
    for backbone in ("resnet18", "xception"):
        for encoder in _FOCUS_OF_STANDARD:
            yield "transfer", {"encoder": encoder, "backbone": backbone}


def run(seed: int = 0) -> Iterator[str]:
    yield f"| Model | {' | '.join(_COLUMNS)} | Targets |\n|---|{'--:|' * len(_COLUMNS)}---|"
    for recipe, settings in models():
        yield row(recipe, settings, seed)


def row(recipe: str, settings: dict[str, Any], seed: int) -> str:
    """Planted waves need two more trainings, so ``standard`` gets them with its usual network alone."""
    new = partial(Detector, recipe, weights=imagenet_weights(settings["backbone"]), **settings)
    has_hertz = settings["encoder"] not in ("tqwt", "waveform")
    lowest = _AT_LEAST if has_hertz else _FOR_FOLDED_TIME
    if recipe == "standard":
        lowest = {"focus": _FOCUS_OF_STANDARD[settings["encoder"]]}
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        answers = seizures(new, rng)
        if recipe != "standard" or _STANDARD[0][:2] == (
            settings["backbone"],
            settings["trainable"],
        ):
            answers |= bursts(new, rng, has_hertz) | (rhythms(new, rng) if has_hertz else {})
    missed = [name for name, target in lowest.items() if round(answers[name], 2) < target]
    missed += [name for name, target in _AT_MOST.items() if round(answers[name], 2) > target]
    name = ", ".join(map(str, [recipe, *settings.values()]))
    cells = " | ".join(f"{answers[key]:.2f}" if key in answers else "" for key in _COLUMNS)
    return f"| {name} | {cells} | {'MISSED: ' + '; '.join(missed) if missed else 'met'} |"


def bursts(new: NewDetector, rng: np.random.Generator, has_hertz: bool = True) -> dict[str, float]:
    """How often the map peaks inside a burst of 1 s, and also within half an octave of it."""
    X = _background()
    middles, hertz = rng.uniform(1, 4.9, len(X)), np.exp(rng.uniform(np.log(5), np.log(30), len(X)))
    y, is_inside = np.arange(len(X)) % 2, np.abs(TIMES - middles[:, None]) < 0.5
    waves = np.sin(2 * np.pi * hertz[:, None] * TIMES) * is_inside
    X = X + 3 * X.std(axis=1, keepdims=True) * y[:, None] * waves
    test = np.arange(_N_TRAINING + 1, len(X), 2)
    explanation = _explain(_fit(new, X, y), X[test], 1)
    in_time = is_inside[test, explanation.over_time()[:, 0].argmax(axis=1)]
    if not has_hertz:
        return {"burst": in_time.mean()}
    return {
        "burst": in_time.mean(),
        "burst, Hz": np.mean(in_time & _is_near(explanation, hertz[test])),
    }


def rhythms(new: NewDetector, rng: np.random.Generator) -> dict[str, float]:
    """How often the map peaks within half an octave of a faint, steady rhythm."""
    X = _background()
    y = np.arange(len(X)) % len(_TONES)
    phases = 2 * np.pi * np.array(_TONES)[y, None] * TIMES + rng.uniform(0, 6, (len(X), 1))
    X = X + 0.5 * X.std(axis=1, keepdims=True) * np.sin(phases)
    detector, X, y = _fit(new, X, y), X[_N_TRAINING:], y[_N_TRAINING:]
    hits = [_is_near(_explain(detector, X[y == k], k), tone) for k, tone in enumerate(_TONES)]
    return {"rhythm": np.concatenate(hits).mean()}


def seizures(new: NewDetector, rng: np.random.Generator) -> dict[str, float]:
    """Of held-out records of D and E: a spliced seizure, a shifted one, and where the maps peak."""
    windows = eeg2img.load("bonn:D-E").windows(N_SAMPLES)
    held = np.isin(windows.records, rng.choice(np.unique(windows.records), 60, replace=False))
    detector = new().fit(windows[~held])
    D, E = (windows.X[held & (windows.y == k), 0].reshape(-1, 4 * N_SAMPLES) for k in (0, 1))
    quiet, loud = (part[: min(len(D), len(E))].reshape(-1, N_SAMPLES)[::2] for part in (D, E))
    reach = N_SAMPLES // 6
    middles = rng.integers(reach, N_SAMPLES - reach, (len(quiet), 1))
    is_inside = np.abs(np.arange(N_SAMPLES) - middles) < reach
    fade = np.stack(
        [np.convolve(one, np.hanning(21) / np.hanning(21).sum(), "same") for one in is_inside]
    )
    loud = loud - loud.mean(axis=1, keepdims=True) + quiet.mean(axis=1, keepdims=True)
    spliced = _explain(detector, quiet + fade * (loud - quiet), 1)
    first, second = (
        _explain(detector, E[:, start : start + N_SAMPLES], 1) for start in (0, _SHIFT)
    )
    early, late = first.over_time()[:, 0], second.over_time()[:, 0]
    between = _explain(detector, D[:, :N_SAMPLES], 0).over_time()[:, 0]
    courses = np.concatenate([early, late, between])
    peaks = courses[courses.any(axis=1)].argmax(axis=1)
    sevenths = np.bincount(7 * peaks // N_SAMPLES, minlength=7) / len(peaks)
    importance = spliced.over_time()[:, 0]
    return {
        "focus": np.mean((importance * is_inside).sum(axis=1) / (importance.sum(axis=1) + 1e-12)),
        "shift": _median_correlation(early[:, _SHIFT:], late[:, :-_SHIFT]),
        "outer sevenths": sevenths[[0, -1]].sum(),
        "fullest seventh": sevenths.max(),
    }


def _background() -> np.ndarray:
    return eeg2img.load("bonn:A-C").windows(N_SAMPLES).X[::2, 0]


def _fit(new: NewDetector, X: np.ndarray, y: np.ndarray) -> Detector:
    return new().fit(Windows(X[:_N_TRAINING], y[:_N_TRAINING], sfreq=SFREQ))


def _explain(detector: Detector, X: np.ndarray, target: int) -> eeg2img.Explanation:
    return detector.explain(Windows(X, sfreq=SFREQ), "gradcam", target=target)


def _is_near(explanation: eeg2img.Explanation, hertz: Any) -> np.ndarray:
    rows, importance = explanation.over_frequency()
    return np.abs(np.log2(rows[importance[:, 0].argmax(axis=1)] / hertz)) < 0.5


def _median_correlation(first: np.ndarray, second: np.ndarray) -> float:
    pairs = zip(first, second, strict=True)
    return float(np.nanmedian([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in pairs]))
