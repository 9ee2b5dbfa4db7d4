"""Assembles one flat model from stock layers: input scaling, backbone and pooling."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from transfer._utils import (
    copy_onto,
    copy_weights,
    keras,
    model_digest,
    seeded_layers,
    weights_digest,
)
from transfer.backbones._features import FeatureExtractor
from transfer.backbones._freezing import Trainable
from transfer.backbones._naming import takes_its_weights
from transfer.backbones._outline import Outline, blocks_in, blocks_of, outline_among, tap_of
from transfer.backbones._table import BACKBONES, BUILT_IN, Backbone, check_backbone
from transfer.head import Pooling

_FEATURES = "features"
_ANY_SHAPE = (
    96,
    96,
    3,
)  # the layers of a built-in network do not depend on it, so one original serves all
_NETWORKS_KEPT = 3
_BATCH_NORM_MOMENTUM = 0.9  # Keras's 0.99 needs more steps than a small data set gives


@dataclass(frozen=True)
class Trunk:
    """A network from pixels to pooled features, and a table of its blocks."""

    model: keras.Model
    table: pd.DataFrame
    litert: bool
    n_top_features: int  # the last ones, from the highest pooled block
    weights_loaded: bool
    weights_built_in: bool  # by the function of a backbone that was asked for none, or ignores them

    @cached_property
    def extractor(self) -> FeatureExtractor:
        """For as long as it has not trained."""
        return FeatureExtractor(self.model, self.litert)


def build_trunk(
    name: str,
    weights: str | Path | keras.Model | None,
    image_shape: tuple[int, ...],
    trainable: Trainable,
    pool: str | Sequence[str],
    train_batch_norm: bool,
    seed: int,
    last_block: str | None = None,
    pooling: Pooling = Pooling(),  # noqa: B008 (a tuple)
) -> Trunk:
    """Build a backbone up to its highest pooled block, with its layers frozen or not."""
    backbone = check_backbone(name, weights, min(image_shape[:2]))
    trained, weights = (weights, None) if isinstance(weights, keras.Model) else (None, weights)
    widened = pooling.widened(image_shape)
    layers_asked = trainable, pool, last_block
    if name in BUILT_IN:
        plan = outline_among(blocks_of(name), backbone, *layers_asked)
        source = _cut(_original(name, backbone, weights, _ANY_SHAPE, seed), plan)
        is_loaded, is_built_in = weights is not None, False
    else:
        source = _original(name, backbone, weights, widened, seed)
        plan = outline_among(blocks_in(source, backbone, widened), backbone, *layers_asked)
        is_loaded, is_built_in = _origin_of_weights(name, weights, source, widened)
    n_layers = len(plan.block_of_layer)
    image = keras.Input(image_shape, name="image")
    with seeded_layers(seed):
        _, pairs = copy_onto(source, _scale(pooling.mirror(image), backbone), _stable_config())
    copy_weights(pairs[:n_layers])
    layers = [copy for _, copy in pairs[:n_layers]]
    if trained is not None:
        _take_weights(layers, trained, name)
        is_loaded, is_built_in = True, False
    blocks, trains = plan.block_of_layer, plan.trains
    for layer, flag in zip(layers, trains, strict=True):
        is_batch_norm = isinstance(layer, keras.layers.BatchNormalization)
        layer.trainable = flag and (train_batch_norm or not is_batch_norm)
    if trainable != "head" and not any(layer.trainable_weights for layer in layers):
        raise ValueError(
            f"trainable={trainable!r} selects no layer with weights; use 'head' for that."
        )

    taps = _taps(layers, blocks, plan.pooled, backbone)
    pooled = [pooling.pool(layer.output, block, image_shape) for block, layer in taps.items()]
    if backbone.inner_taps and len(taps) > 1:
        inner = [
            layer
            for layer, block in zip(layers, blocks, strict=True)
            if block in taps and re.search(backbone.inner_taps, layer.name)
        ]
        pooled[:0] = [pooling.pool(layer.output, layer.name, image_shape) for layer in inner]
    join = keras.layers.Concatenate if len(pooled) > 1 else keras.layers.Identity
    model = keras.Model(image, join(name=_FEATURES)(pooled if len(pooled) > 1 else pooled[0]))
    return Trunk(
        model,
        _tabulate(model, layers, blocks, taps),
        backbone.litert,
        pooled[-1].shape[-1],
        is_loaded,
        is_built_in,
    )


def frozen_trunk(name: str, weights: Any, *arguments: Any) -> Trunk:
    """:func:`build_trunk` for one that will not train, and so serves all folds and later calls too."""
    if isinstance(weights, keras.Model):
        return _frozen(name, weights, (model_digest(weights), _policy()), *_hashable(arguments))
    check_backbone(name, weights, min(arguments[0][:2]))
    state = BACKBONES[name], _last_change(weights), _policy()
    return _frozen(name, weights, state, *_hashable(arguments))


def fetch_weights(name: str, weights: str | Path, image_shape: tuple[int, ...]) -> None:
    """So that a fault in them shows before any training."""
    shape = _ANY_SHAPE if name in BUILT_IN else image_shape
    _original(name, check_backbone(name, weights, min(image_shape[:2])), weights, shape, 0)


@lru_cache(maxsize=_NETWORKS_KEPT)
def _frozen(name: str, weights: Any, state: Hashable, *arguments: Any) -> Trunk:
    return build_trunk(name, weights, *arguments)


def _hashable(arguments: Sequence[Any]) -> list[Any]:
    return [tuple(one) if isinstance(one, list) else one for one in arguments]


def _last_change(weights: str | Path | None) -> Hashable:
    """Of a file of weights, or of those in a folder."""
    if weights in (None, "imagenet", "own"):
        return None
    path = Path(str(weights)).expanduser().resolve()
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return tuple(
        (file, file.stat().st_ctime_ns, file.stat().st_size) for file in files if file.exists()
    )


def _original(
    name: str, backbone: Backbone, weights: str | Path | None, shape: tuple[int, ...], seed: int
) -> keras.Model:
    if weights is None:
        return _build(backbone, None, shape, seed, _policy())
    is_file = weights not in ("imagenet", "own")
    weights = Path(weights).expanduser() if is_file else weights
    try:
        return _build(backbone, str(weights), shape, 0, (_policy(), _last_change(weights)))
    except Exception as error:  # Keras reports a failed download as a bare Exception
        reason = str(error).strip().partition("\n")[0]
        if is_file:
            raise ValueError(
                f"{weights} does not hold the weights of {name} without its top: {reason}"
            ) from error
        url = re.search(r"https?://\S+\.h5", reason)
        if isinstance(error, ConnectionError) or not url:
            raise
        cause = reason.rpartition(" -- ")[2]
        raise ConnectionError(
            f"The ImageNet weights of {name} could not be downloaded ({cause}). Fetch {url.group()} on "
            "another machine and give its path as weights (--weights FILE)."
        ) from error


def _take_weights(layers: Sequence[Any], trained: keras.Model, name: str) -> None:
    """From a model that was built here, whose layers therefore have the same names."""
    theirs = {layer.name: layer for layer in trained.layers}
    for layer in (layer for layer in layers if layer.weights):
        shapes = [weight.shape for weight in getattr(theirs.get(layer.name), "weights", ())]
        if shapes != [weight.shape for weight in layer.weights]:
            raise ValueError(
                f"The trained network has no layer like {layer.name} of {name}: it is another "
                "backbone, or was cut below that layer."
            )
        copy_weights([(theirs[layer.name], layer)])


def _cut(source: keras.Model, plan: Outline) -> keras.Model:
    """Without the higher layers, whose copies would otherwise be made and stay in memory."""
    if not plan.is_cut:
        return source
    return keras.Model(source.input, source.layers[len(plan.block_of_layer)].output)


def _origin_of_weights(
    name: str, weights: str | Path | None, built: keras.Model, shape: tuple[int, ...]
) -> tuple[bool, bool]:
    """Whether a user's backbone took the weights asked for, and if not, whether it has some built in."""
    if takes_its_weights(name):
        return weights is not None, False
    digest, is_built_in = _without_weights(BACKBONES[name], shape)
    if weights is not None and weights_digest(built.weights) != digest:  # both builds have one seed
        return True, False
    if weights is not None and not is_built_in:
        warnings.warn(
            f"The build function of {name} ignores weights={str(weights)!r}, so the network is not "
            "described as having them. Pass weights on in that function, or give weights=None.",
            stacklevel=5,
        )
    return False, is_built_in


@lru_cache(maxsize=8)
def _without_weights(backbone: Backbone, shape: tuple[int, ...]) -> tuple[bytes, bool]:
    """The digest of what it builds when asked for no weights, and whether a kernel ignores the seed."""
    builds = []
    for seed in (0, 1):
        with seeded_layers(seed):
            builds.append(backbone.build(input_shape=shape, weights=None).weights)
    kernels = [(a.numpy(), b.numpy()) for a, b in zip(*builds, strict=True) if len(a.shape) > 1]
    return weights_digest(builds[0]), any(np.ptp(a) and np.array_equal(a, b) for a, b in kernels)


@lru_cache(maxsize=_NETWORKS_KEPT)  # it is only ever copied
def _build(
    backbone: Backbone, weights: str | None, shape: tuple[int, ...], seed: int, state: Hashable
) -> keras.Model:
    """``state`` tells a changed weights file, or another precision, from what is cached."""
    with seeded_layers(seed):
        return backbone.build(input_shape=shape, weights=weights)


def _policy() -> str:
    return str(keras.config.dtype_policy().name)


def _scale(image: Any, backbone: Backbone) -> Any:
    mean, std = np.array(backbone.mean), np.array(backbone.std)
    scaling = keras.layers.Rescaling(
        (1 / std).tolist(), (-mean / std).tolist(), name="input_scaling"
    )
    scaled = scaling(image)
    if not backbone.bgr:
        return scaled
    swap = keras.layers.Conv2D(3, 1, use_bias=False, trainable=False, name="input_bgr")
    swap.build(scaled.shape)
    swap.set_weights([np.eye(3)[::-1].reshape(1, 1, 3, 3)])
    return swap(scaled)


def _stable_config() -> Any:
    """An edit that numbers unnamed layers afresh: Keras counts them over the whole process."""
    seen: Counter[str] = Counter()

    def edit(layer: Any, path: tuple[str, ...], config: dict[str, Any]) -> dict[str, Any]:
        stem = re.sub(r"_\d+$", "", layer.name)
        if stem.replace("_", "") != type(layer).__name__.lower().replace("_", ""):
            stem = layer.name
        name = f"{stem}_{seen[stem]}" if seen[stem] else stem
        seen[stem] += 1
        if isinstance(layer, keras.layers.BatchNormalization):
            config["momentum"] = _BATCH_NORM_MOMENTUM
        return {**config, "name": name}

    return edit


def _taps(
    layers: list[Any],
    blocks: list[str],
    pooled: list[str],
    backbone: Backbone,
) -> dict[str, Any]:
    """The layer to pool in each pooled block."""
    taps = {
        name: tap_of(
            [layer for layer, block in zip(layers, blocks, strict=True) if block == name], backbone
        )
        for name in pooled
    }
    for layer in taps.values():
        if len(layer.output.shape) != 4:
            raise ValueError(
                f"A backbone must end in a feature map, but {layer.name} gives {layer.output.shape}."
            )
    return taps


def _tabulate(
    model: keras.Model, layers: list[Any], blocks: list[str], taps: dict[str, Any]
) -> pd.DataFrame:
    kept = set(model.layers)
    rows = [
        (
            block,
            number,
            layer.count_params(),
            sum(int(np.prod(w.shape)) for w in layer.trainable_weights),
        )
        for number, (layer, block) in enumerate(zip(layers, blocks, strict=True), start=1)
        if layer in kept
    ]
    by_block = pd.DataFrame(rows, columns=["block", "number", "parameters", "trainable"]).groupby(
        "block", sort=False
    )
    table = by_block[["parameters", "trainable"]].sum()
    table.insert(
        0, "layers", by_block["number"].agg(lambda numbers: f"{numbers.min()}:{numbers.max() + 1}")
    )
    table["pooled"] = table.index.isin(list(taps))
    return table.reset_index()
