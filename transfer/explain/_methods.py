"""The methods that turn a model, images and classes into maps, each at the images' size."""

import contextlib
import io
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import cv2
import numpy as np

from transfer.explain._prepare import LogitModel
from transfer.support import keras, producer

Method = Callable[[LogitModel, np.ndarray, np.ndarray, str | None, int], np.ndarray]

_SCORECAM_CHANNELS = 32
_SMOOTHGRAD_SAMPLES = 16
_SMOOTHGRAD_NOISE = 0.1  # of each image's range


def _grad_cam(
    prepared: LogitModel, images: np.ndarray, classes: np.ndarray, layer: str | None, output: int
) -> np.ndarray:
    target = (prepared.feature_layer(layer),)
    run = prepared.activations_and_gradients(target, target)
    (activations,), (gradients,) = run(images, prepared.columns(classes, output))
    cams = np.einsum("nhwc,nc->nhw", activations.numpy(), gradients.numpy().mean(axis=(1, 2)))
    return _stretch(np.maximum(cams, 0), images.shape[1:3])


def _exact(
    prepared: LogitModel, images: np.ndarray, classes: np.ndarray, layer: str | None, output: int
) -> np.ndarray:
    if layer is not None:
        raise ValueError("The exact map covers every pooled layer: leave layer out.")
    pools = tuple(_pools_behind(prepared.model.outputs[output]))
    run = prepared.activations_and_gradients(tuple(producer(pool.input) for pool in pools), pools)
    activations, coefficients = run(images, prepared.columns(classes, output))
    by_resolution: dict[tuple[int, ...], np.ndarray] = {}
    for activation, weights in zip(activations, coefficients, strict=True):
        share = np.einsum(
            "nhwc,nc->nhw", activation.numpy(), weights.numpy().reshape(len(images), -1)
        )
        by_resolution[share.shape] = by_resolution.get(share.shape, 0) + share

    height, width = images.shape[1:3]
    maps = np.zeros((len(images), height, width))
    for shares in by_resolution.values():
        for total, share in zip(maps, shares, strict=True):
            enlarged = cv2.resize(share, (width, height))
            total += enlarged + (share.mean(dtype=float) - enlarged.mean(dtype=float))
    return maps / (height * width)


def _pools_behind(tensor: Any) -> list[Any]:
    """The global poolings from which ``tensor`` follows by affine steps alone."""
    layer, kinds = producer(tensor), keras.layers
    if isinstance(layer, kinds.GlobalAveragePooling2D):
        return [layer]
    affine = (kinds.Concatenate, kinds.Identity, kinds.Dropout, kinds.Flatten)
    scaling = (kinds.BatchNormalization, kinds.Normalization)
    linear = (
        isinstance(layer, kinds.Dense | kinds.Activation)
        and layer.activation is keras.activations.linear
    )
    if not linear and not isinstance(layer, affine + scaling):
        raise ValueError(
            "The exact map needs a linear head on global average pooling, but the logits pass "
            f"through {layer.name}. Use 'gradcam'."
        )
    parts = keras.tree.flatten(layer.input)
    return list(dict.fromkeys(pool for part in parts for pool in _pools_behind(part)))


def _from_keras_vis(
    name: str,
    prepared: LogitModel,
    images: np.ndarray,
    classes: np.ndarray,
    layer: str | None,
    output: int,
) -> np.ndarray:
    with warnings.catch_warnings():
        # It imports from an old SciPy path, and wraps a model's single input in a list.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("ignore", "The structure of `inputs`")
        from tf_keras_vis import gradcam_plus_plus, layercam, saliency, scorecam
        from tf_keras_vis.utils.scores import CategoricalScore

        key = ("output", output)
        if key not in prepared.traced:
            prepared.traced[key] = keras.Model(
                prepared.model.inputs[0], prepared.model.outputs[output]
            )
        model, score = prepared.traced[key], CategoricalScore(classes.tolist())
        if name == "smoothgrad":
            if layer is not None:
                raise ValueError("SmoothGrad works on the pixels: leave layer out.")
            return _with_fixed_noise(
                lambda: saliency.Saliency(model)(
                    score, images, _SMOOTHGRAD_SAMPLES, _SMOOTHGRAD_NOISE, normalize_map=False
                )
            )
        target = prepared.feature_layer(layer)
        options = {
            "penultimate_layer": target,
            "seek_penultimate_conv_layer": False,
            "expand_cam": False,
            "normalize_cam": False,
        }
        if name == "scorecam":
            # One image at a time: it would mask each image with the chosen channels of all.
            options["max_N"] = min(_SCORECAM_CHANNELS, target.output.shape[-1])
            with contextlib.redirect_stdout(io.StringIO()):
                cams = [
                    scorecam.Scorecam(model)(CategoricalScore(int(label)), image, **options)[0]
                    for image, label in zip(images, classes, strict=True)
                ]
        elif name == "layercam":
            cams = layercam.Layercam(model)(score, images, **options)
        else:
            # It exponentiates the score, a common factor of the map that can overflow; taking
            # the score's value away leaves its gradient.
            def centred(logits: Any) -> Any:
                return score(logits - keras.ops.stop_gradient(logits))

            cams = gradcam_plus_plus.GradcamPlusPlus(model)(centred, images, **options)
    return _stretch(np.asarray(cams), images.shape[1:3])


def _with_fixed_noise(compute: Callable[[], Any]) -> np.ndarray:
    """tf-keras-vis draws from NumPy's global generator: seed it, and put it back afterwards."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        return np.asarray(compute())
    finally:
        np.random.set_state(state)


def _stretch(cams: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Enlarge linearly with corners on corners, as tf-keras-vis does."""
    return (
        _interpolation(cams.shape[1], shape[0]) @ cams @ _interpolation(cams.shape[2], shape[1]).T
    )


@cache
def _interpolation(n_from: int, n_to: int) -> np.ndarray:
    distance = np.linspace(0, n_from - 1, n_to)[:, None] - np.arange(n_from)
    return np.maximum(1 - np.abs(distance), 0).astype(np.float32)


METHODS: dict[str, Method] = {
    "gradcam": _grad_cam,
    "exact": _exact,
    **{
        name: partial(_from_keras_vis, name)
        for name in ("gradcam++", "layercam", "scorecam", "smoothgrad")
    },
}
