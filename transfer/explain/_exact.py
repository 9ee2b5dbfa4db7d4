"""The exact map: where a head is linear in averages, its logit is a sum over places."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from transfer._utils import keras, producer
from transfer.explain._geometry import enlarge_exactly
from transfer.explain._prepare import LogitModel, changes_no_value, prepare
from transfer.head import band_of_row, is_pool


def exact(
    prepared: LogitModel,
    images: np.ndarray,
    classes: np.ndarray,
    layer: str | None,
    output: int,
    evenly: bool = False,
) -> np.ndarray:
    """The map of one class for each image."""
    distinct, position = np.unique(classes, return_inverse=True)
    return _maps(prepared, images, distinct, output, evenly)[np.arange(len(images)), position]


def pools_behind(tensor: Any) -> list[Any]:
    """The poolings from which ``tensor`` follows by affine steps alone."""
    layer, kinds = producer(tensor), keras.layers
    if is_pool(layer):
        return [layer]
    affine = (kinds.Concatenate, kinds.BatchNormalization, kinds.Normalization)
    linear = isinstance(layer, kinds.Dense) and layer.activation is keras.activations.linear
    if not (linear or isinstance(layer, affine) or changes_no_value(layer)):
        raise ValueError(
            "The exact map needs a linear head on global average pooling, but the logits pass "
            f"through {layer.name}. Use 'gradcam'."
        )
    parts = keras.tree.flatten(layer.input)
    return list(dict.fromkeys(pool for part in parts for pool in pools_behind(part)))


def features_fed_by(model: Any, layer: str | None, output: int = 0) -> tuple[str, np.ndarray]:
    """The name of a layer, by default the last feature map, and which of the head's features it feeds.

    A head that also reads lower layers gets features that go past this one. The mask is empty where
    the head is not linear in pooled features.
    """
    prepared = model if isinstance(model, LogitModel) else prepare(model, model.inputs[0].shape[1:])
    target = prepared.feature_layer(layer)
    try:
        pools = pools_behind(prepared.model.outputs[output])
    except ValueError:
        return target.name, np.empty(0, bool)
    fed = {id(target.output)}
    for operation in prepared.model.operations[1:]:
        if fed & set(map(id, keras.tree.flatten(operation.input))):
            fed.update(map(id, keras.tree.flatten(operation.output)))
    sizes = [math.prod(pool.output.shape[1:]) for pool in pools]
    return target.name, np.repeat([id(pool.output) in fed for pool in pools], sizes)


def _maps(
    prepared: LogitModel, images: np.ndarray, classes: np.ndarray, output: int, evenly: bool
) -> np.ndarray:
    """The maps (n, len(classes), height, width) of these classes for every image."""
    pools = tuple(pools_behind(prepared.model.outputs[output]))
    run = prepared.activations_and_gradients(tuple(producer(pool.input) for pool in pools), pools)
    # The gradient at a pool is the head's weight, whatever the image. So each image asks for a class.
    n_images, n_asked = len(images), max(len(images), len(classes))
    asking = images[np.arange(n_asked) % n_images]
    activations, gradients = run(asking, prepared.columns(np.resize(classes, n_asked), output))

    weights = [
        np.asarray(gradient)[: len(classes)].reshape(len(classes), -1) for gradient in gradients
    ]
    feature_maps = [np.asarray(activation)[:n_images] for activation in activations]
    return exact_maps_from(pools, feature_maps, np.hstack(weights).T, images.shape[1:3], evenly)


def exact_maps_from(
    pools: Sequence[Any],
    feature_maps: Sequence[np.ndarray],
    kernel: np.ndarray,
    shape: tuple[int, ...],
    evenly: bool,
) -> np.ndarray:
    """From each pool's input (..., rows, columns, filters) to (..., classes, height, width).

    ``kernel`` (..., n_features, classes) has the head's weights for one pool after another.
    """
    by_resolution: dict[tuple[int, ...], tuple[Any, np.ndarray]] = {}
    ends = np.cumsum([math.prod(pool.output.shape[1:]) for pool in pools])
    for pool, values, weights in zip(
        pools, feature_maps, np.split(kernel, ends[:-1], -2), strict=True
    ):
        n_rows, _, n_filters = values.shape[-3:]
        bands = band_of_row(pool, n_rows)
        by_band = weights.reshape(*weights.shape[:-2], -1, n_filters, weights.shape[-1])
        # Scaled so that the mean over all cells is what this pool adds to the logit.
        scale = n_rows / np.bincount(bands)[bands]
        cells = values @ (by_band[..., bands, :, :] * scale[:, None, None]).astype(np.float32)
        _, earlier = by_resolution.get(cells.shape, (None, 0))
        by_resolution[cells.shape] = pool.input, earlier + cells

    maps = sum(
        enlarge_exactly(
            np.moveaxis(cells, -1, -3).reshape(-1, *cells.shape[-3:-1]), tensor, shape, evenly
        )
        for tensor, cells in by_resolution.values()
    )
    return np.reshape(maps, (*feature_maps[0].shape[:-3], kernel.shape[-1], *shape))
