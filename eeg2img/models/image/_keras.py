"""What a person who knows Keras wants of an image detector: its layers, images and feature maps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.data import Windows
from eeg2img.models.image.model import ImageModel
from transfer._utils import batches, check_count


def with_head_and_total(blocks: pd.DataFrame, n_head: int, about_head: str) -> pd.DataFrame:
    """The backbone's table of blocks, followed by a row for the head and one for the whole."""
    head = {"block": "head", "layers": about_head, "parameters": n_head, "trainable": n_head}
    total = {key: blocks[key].sum() + n_head for key in ("parameters", "trainable")}
    rows = pd.DataFrame([head, {"block": "total", "layers": "", **total}]).assign(pooled=False)
    return pd.concat([blocks, rows], ignore_index=True)


def flat_images(model: ImageModel, windows: Windows) -> np.ndarray:
    images = model.for_channels(windows.channels).images(windows.X)
    return images.reshape(-1, *images.shape[3:])


def image_dataset(model: ImageModel, windows: Windows, batch_size: int, seed: int | None) -> Any:
    """The images of ``batch_size`` windows at a time, each with its window's label if there is one."""
    from transfer._utils import tf

    check_count("batch_size", batch_size)
    n_sets, n_views = max(1, len(model.channels)), len(model.encoders)
    if windows.y is not None and n_sets * n_views > 1:
        raise ValueError(
            f"This network has an output for each of {n_views} views and {n_sets} sets of channel "
            "weights, and a verdict is their sum, so Keras cannot fit it on single labelled images. "
            "Train with one encoder and keep=[], or hand your callbacks to Detector.fit."
        )
    rng, parts = np.random.default_rng(seed), list(batches(len(windows), batch_size))

    def draw() -> Iterator[Any]:
        order = np.arange(len(windows)) if seed is None else rng.permutation(len(windows))
        for batch in (windows[order[part]] for part in parts):
            images = flat_images(model, batch)
            yield images if batch.y is None else (images, batch.y.repeat(len(images) // len(batch)))

    size = model.settings["size"]
    pixels = tf.TensorSpec((None, size, size, 3), tf.uint8)
    labels = tf.TensorSpec((None,), tf.int64)
    dataset = tf.data.Dataset.from_generator(
        draw, output_signature=pixels if windows.y is None else (pixels, labels)
    )
    return dataset.apply(tf.data.experimental.assert_cardinality(len(parts))).prefetch(1)
