"""The exact map: where a head is linear in averages, its logit is a sum over places."""

import math
from typing import Any

import numpy as np

from transfer._utils import batches, keras, producer
from transfer.explain._geometry import enlarge_exactly
from transfer.explain._prepare import LogitModel, changes_no_value, prepare
from transfer.head import band_of_row, is_pool

_BATCH_SIZE = 32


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


def maps_of_every_class(
    model: Any, images: np.ndarray, output: int, evenly: bool = False
) -> np.ndarray:
    """Shape (n, n_classes, height, width), from one pass through the network."""
    prepared = prepare(model, images.shape[1:])
    classes = np.arange(prepared.model.outputs[output].shape[-1])
    parts = (images[rows].astype(np.float32) for rows in batches(len(images), _BATCH_SIZE))
    return np.concatenate([_maps(prepared, part, classes, output, evenly) for part in parts])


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

    by_resolution: dict[tuple[int, ...], tuple[Any, np.ndarray]] = {}
    for pool, activation, gradient in zip(pools, activations, gradients, strict=True):
        _, n_rows, _, n_filters = activation.shape
        bands = band_of_row(pool, n_rows)
        by_band = np.asarray(gradient)[: len(classes)].reshape(len(classes), -1, n_filters)
        # Scaled so that the mean over all cells is what this pool adds to the logit.
        scale = (n_rows / np.bincount(bands)[bands]).astype(np.float32)
        by_row = (by_band[:, bands] * scale[:, None]).transpose(1, 2, 0)
        cells = np.asarray(activation)[:n_images] @ by_row
        _, earlier = by_resolution.get(cells.shape, (None, 0))
        by_resolution[cells.shape] = pool.input, earlier + cells

    maps = np.zeros((n_images * len(classes), *images.shape[1:3]), np.float32)
    for feature_map, cells in by_resolution.values():
        flat = np.moveaxis(cells, -1, 1).reshape(-1, *cells.shape[1:3])
        maps += enlarge_exactly(flat, feature_map, images.shape[1:3], evenly)
    return maps.reshape(n_images, len(classes), *images.shape[1:3])
