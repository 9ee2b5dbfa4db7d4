"""The recipe ``transfer`` on textbook tasks, each beside the classical method that was made for it."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eeg2img
from benchmarks._data import data_folder
from eeg2img import Windows

_AS_RELEASED = {"keep": [], "whiten": False, "resolution": None, "penalty": 0.05, "margin": 0}
Classical = Callable[
    [Windows, np.ndarray], np.ndarray
]  # from the windows and a test mask to classes


def canonical_correlation(windows: Windows, test: np.ndarray) -> np.ndarray:
    """The light whose sines, with their first harmonic, best match some mixture of the channels."""
    times = np.arange(windows.shape[2]) / windows.sfreq
    X = signal.detrend(windows.X[test], type="constant")
    bases = np.linalg.qr(X.swapaxes(1, 2)).Q
    correlations = []
    for name in windows.classes:
        phases = 2 * np.pi * float(name.removesuffix("Hz")) * np.outer(times, [1, 2])
        waves = np.linalg.qr(np.hstack([np.sin(phases), np.cos(phases)])).Q
        correlations.append(np.linalg.svd(waves.T @ bases, compute_uv=False)[:, 0])
    return np.argmax(correlations, axis=0)


def band_power(*bands: tuple[float, float]) -> Classical:
    """Each channel's log power in these bands, into a shrunk linear discriminant."""

    def predict(windows: Windows, test: np.ndarray) -> np.ndarray:
        hertz, power = signal.welch(windows.X, windows.sfreq, nperseg=round(windows.sfreq))
        features = np.log(
            np.hstack([power[..., (lo <= hertz) & (hertz <= hi)].mean(-1) for lo, hi in bands])
        )
        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        return model.fit(features[~test], windows.y[~test]).predict(features[test])

    return predict


def lateral_rhythm(n_people: int = 8, seed: int = 0) -> Windows:
    """Simulated: noise, with 10 Hz in C3 or in C4."""
    rng, y, times = np.random.default_rng(seed), np.arange(16 * n_people) % 2, np.arange(256) / 128
    X = rng.normal(0, 10, (len(y), 2, 256))
    X[np.arange(len(y)), y] += 20 * np.sin(2 * np.pi * (10 * times + rng.random((len(y), 1))))
    people = [f"s{number // 16}" for number in range(len(y))]
    about = {"classes": ["left", "right"], "channels": ["C3", "C4"], "source": "simulated C3 or C4"}
    return Windows(X, y, sfreq=128, records=people, subjects=people, **about)


def task_windows(name: str) -> Windows:
    classes, seconds = {
        "ssvep": (["13Hz", "17Hz", "21Hz"], 4),
        "motor": (["left", "right"], 3),
        "eyes": (["open", "closed"], 3),
    }[name]
    return eeg2img.load(data_folder(name), classes=classes).windows(seconds=seconds)


def run() -> Iterator[str]:
    tasks: list[tuple[Windows, Classical, float]] = [
        (task_windows("ssvep"), canonical_correlation, 78),
        (task_windows("motor"), band_power((8, 13), (13, 30)), 58),
        (task_windows("eyes"), band_power((8, 13)), 80),
        (lateral_rhythm(), band_power((8, 13)), 98),
    ]
    yield "| Task | transfer | Above chance | Averaged whole | No network | Classical | Target |"
    yield "|---|--:|---|--:|--:|--:|---|"
    for windows, classical, target in tasks:
        result = eeg2img.evaluate("transfer", windows, folds=4)
        averaged = eeg2img.evaluate("transfer", windows, folds=4, **_AS_RELEASED)
        without_network = eeg2img.evaluate("transfer", windows, folds=4, backbone=None)
        fold_of, theirs = result.predictions["fold"].to_numpy(), np.zeros(len(windows))
        for fold in range(4):
            test = fold_of == fold
            theirs[test] = classical(windows, test)
        score = 100 * result.metrics["accuracy"]
        others = (
            averaged.metrics["accuracy"],
            without_network.metrics["accuracy"],
            np.mean(theirs == windows.y),
        )
        cells = [
            result.summary().iloc[0, 0],
            str(result.above_chance),
            *(f"{100 * one:.1f}" for one in others),
        ]
        verdict = "met" if score >= target else "MISSED"
        yield f"| {windows.source} | {' | '.join(cells)} | {target}: {verdict} |"
