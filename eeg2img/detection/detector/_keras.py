"""What a person who knows Keras wants of an image detector: its layers, images and feature maps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.models import ImageModel
from eeg2img.signals import Windows
from transfer.support import batches, check_count, check_limit

_MOST_FEATURE_MAPS = 63


def with_head_and_total(blocks: pd.DataFrame, n_head: int, about_head: str) -> pd.DataFrame:
    """The backbone's table of blocks, followed by a row for the head and one for the whole."""
    head = {"block": "head", "layers": about_head, "parameters": n_head, "trainable": n_head}
    total = {key: blocks[key].sum() + n_head for key in ("parameters", "trainable")}
    rows = pd.DataFrame([head, {"block": "total", "layers": "", **total}]).assign(pooled=False)
    return pd.concat([blocks, rows], ignore_index=True)


def flat_images(model: ImageModel, windows: Windows) -> np.ndarray:
    images = model.for_channels(windows.channels).images(windows.X)
    return images.reshape(-1, *images.shape[3:])


def feature_maps_of(
    model: ImageModel, windows: Windows, block: str | None, count: int, origin: str, **options: Any
) -> Any:
    """See :meth:`Detector.plot_feature_maps`."""
    from eeg2img.report import feature_maps_figure

    if len(windows) != 1:
        raise ValueError(f"Give one window, such as windows[0], not {len(windows)}.")
    check_count("count", count)
    check_limit("count", count, _MOST_FEATURE_MAPS)
    model, blocks = model.for_channels(windows.channels), list(model.classifier.summary()["block"])
    block = blocks[:2][-1] if block is None else block
    by_channel = model.contributions(windows.X)[0].sum(axis=1)
    channel = int(
        (by_channel - by_channel.mean(axis=1, keepdims=True))[
            :, by_channel.sum(axis=0).argmax()
        ].argmax()
    )
    image = model.images(windows.X)[0, channel, 0]
    maps = model.classifier.feature_maps(image, block)
    shown = {int(n): maps[n] for n in np.argsort(-maps.std(axis=(1, 2)), kind="stable")[:count]}
    caption = (
        f"The {len(shown)} most varying of the {len(maps)} feature maps of the block {block}, each scaled "
        f"to its own range, for {windows.describe(0)}, channel {windows.channels[channel]}. {origin}"
    )
    return feature_maps_figure(image, shown, model.encoders[0], windows, caption, **options)


def image_dataset(model: ImageModel, windows: Windows, batch_size: int, seed: int | None) -> Any:
    """The images of ``batch_size`` windows at a time, each with its window's label if there is one."""
    from transfer.support import tf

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
