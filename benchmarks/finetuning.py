"""Whether fine-tuning beats its own frozen start, and what a step of it costs."""

import time
from collections.abc import Callable, Iterator

import numpy as np

import eeg2img
from benchmarks._data import imagenet_weights

_SEEDS = {"resnet18": 3, "xception": 1}
_GAIN = {"D-E": 0.0, "A-B-C-D-E": 2.0}  # points, to reach


def run() -> Iterator[str]:
    yield from step_speed()
    yield "\n| Task | Backbone | Seeds | head | upper | Undone | Minutes a seed | Target |"
    yield "|---|---|--:|--:|--:|--:|--:|---|"
    for task, backbone in [
        ("A-B-C-D-E", "resnet18"),
        ("D-E", "resnet18"),
        ("A-B-C-D-E", "xception"),
    ]:
        windows, n_seeds = eeg2img.load(f"bonn:{task}").windows(1024), _SEEDS[backbone]
        n_seeds = 1 if task == "D-E" else n_seeds
        network, start = (
            {"backbone": backbone, "weights": imagenet_weights(backbone)},
            time.perf_counter(),
        )
        study = eeg2img.compare(
            "transfer",
            windows,
            {"trainable": ["head", "upper"]},
            split="record",
            seeds=n_seeds,
            **network,
        )
        minutes, frame = (time.perf_counter() - start) / 60 / n_seeds, study.frame()
        head, upper = 100 * frame["accuracy"]
        verdict = "met" if upper - head >= _GAIN[task] else "MISSED"
        undone = f"{frame['folds_undone'].iloc[1]} of {5 * n_seeds}"
        scores = f"{head:.2f} | {upper:.2f} | {undone}"
        yield f"| {task} | {backbone} | {n_seeds} | {scores} | {minutes:.1f} | {verdict} |"


def step_speed() -> Iterator[str]:
    """The arithmetic of a step of ``trainable="upper"``, against a plain product of matrices."""
    from transfer.support import keras

    matrix = np.ones((3000, 3000), np.float32)
    peak = max(2 * len(matrix) ** 3 / _seconds(lambda: matrix @ matrix) for _ in range(5))
    starts: list[float] = []
    clock = keras.callbacks.LambdaCallback(
        on_train_batch_begin=lambda batch, logs: starts.append(time.perf_counter())
    )
    windows = eeg2img.load("bonn:D-E").windows(1024)
    detector = eeg2img.Detector("transfer", trainable="upper", epochs=2, validation=0)
    detector.fit(windows, callbacks=[clock])
    operations = 0
    for layer in detector.network_.layers:
        if isinstance(layer, keras.layers.Conv2D):
            # A layer that trains also runs backwards, to its kernel and to its input.
            passes = 3 if layer.trainable else 1
            operations += (
                2 * passes * np.prod(layer.kernel.shape) * np.prod(layer.output.shape[1:3])
            )
    seconds = float(np.median(np.diff(starts)))
    speed = operations * detector.recipe.settings["batch_size"] / seconds
    yield (
        f"A step takes {1000 * seconds:.0f} ms: {speed / 1e9:.0f} GFLOPS, or {speed / peak:.0%} of the "
        f"{peak / 1e9:.0f} GFLOPS that NumPy reaches on a large product."
    )


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
