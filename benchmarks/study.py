"""One cell of the study beside the usual way: Matplotlib to PNG files, then Keras on a whole network."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import eeg2img
from benchmarks._data import benchmark_windows, imagenet_weights
from transfer._utils import keras

_SIZE, _MOST_EPOCHS, _TARGET = 72, 3, 30
_NEAR_ENOUGH = 0.007  # of accuracy: one window of a fold


def run() -> Iterator[str]:
    """Both sides get spectrograms, Xception and the same five folds, with TensorFlow already imported."""
    windows, weights = benchmark_windows(), imagenet_weights("xception")
    start = time.perf_counter()
    result = eeg2img.evaluate(
        "transfer", windows, "record", encoder="spectrogram", backbone="xception", weights=weights
    )
    ours, fold_of = time.perf_counter() - start, result.predictions["fold"].to_numpy()
    right = (result.predictions["label"] == result.predictions["predicted"]).to_numpy()

    start = time.perf_counter()
    images = _through_png_files(windows)
    drawing = time.perf_counter() - start
    folds = [
        _fit_whole(images, windows, fold_of == fold, right[fold_of == fold].mean(), weights)
        for fold in range(fold_of.max() + 1)
    ]
    theirs, (accuracies, epochs) = time.perf_counter() - start, zip(*folds, strict=True)

    yield f"{result.caption}\n\n| Way | Seconds | Accuracy |\n|---|--:|--:|"
    yield f"| `transfer` | {ours:.1f} | {100 * right.mean():.2f} |"
    usual = f"PNG files ({drawing:.0f} s), then `fit` for {', '.join(map(str, epochs))} epochs"
    yield f"| {usual} | {theirs:.1f} | {100 * np.mean(accuracies):.2f} |"
    ratio = theirs / ours
    yield f"\nRatio {ratio:.0f}x, target {_TARGET}x: {'met' if ratio >= _TARGET else 'MISSED'}"


def _through_png_files(windows: eeg2img.Windows) -> np.ndarray:
    images = []
    with tempfile.TemporaryDirectory() as folder:
        for number, signal in enumerate(windows.X[:, 0]):
            figure, path = Figure((2.24, 2.24), dpi=100), Path(folder, f"{number}.png")
            ax = figure.add_axes((0, 0, 1, 1))
            ax.specgram(signal, NFFT=128, Fs=windows.sfreq, noverlap=96, vmin=-20, vmax=50)
            ax.set_axis_off()
            figure.savefig(path)
            images.append(np.asarray(keras.utils.load_img(path, target_size=(_SIZE, _SIZE))))
    return keras.applications.xception.preprocess_input(np.array(images, np.float32))


def _fit_whole(
    images: np.ndarray, windows: eeg2img.Windows, test: np.ndarray, goal: float, weights: str
) -> tuple[float, int]:
    """The accuracy and the epochs. Stopping by the test fold is leaky, and flatters this side alone."""
    assert windows.y is not None
    keras.utils.set_random_seed(0)
    base = keras.applications.Xception(False, weights, input_shape=images.shape[1:], pooling="avg")
    model = keras.Sequential([base, keras.layers.Dense(2, activation="softmax")])
    model.compile(
        keras.optimizers.Adam(1e-4), "sparse_categorical_crossentropy", metrics=["accuracy"]
    )
    accuracies: list[float] = []
    while len(accuracies) < _MOST_EPOCHS and max(accuracies, default=0) < goal - _NEAR_ENOUGH:
        model.fit(images[~test], windows.y[~test], batch_size=32, verbose=0)
        accuracies.append(model.evaluate(images[test], windows.y[test], verbose=0)[1])
    return max(accuracies), len(accuracies)
