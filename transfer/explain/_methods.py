"""The methods that turn a model, images and classes into maps, each at the images' size."""

import contextlib
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from transfer.explain._geometry import enlarge, enlarge_exactly
from transfer.explain._prepare import LogitModel, changes_no_value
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
    return enlarge(np.maximum(cams, 0), target[0].output, images.shape[1:3])


def exact(
    prepared: LogitModel,
    images: np.ndarray,
    classes: np.ndarray,
    layer: str | None,
    output: int,
    evenly: bool = False,
) -> np.ndarray:
    if layer is not None:
        raise ValueError("The exact map covers every pooled layer: leave layer out.")
    pools = tuple(pools_behind(prepared.model.outputs[output]))
    run = prepared.activations_and_gradients(tuple(producer(pool.input) for pool in pools), pools)
    activations, coefficients = run(images, prepared.columns(classes, output))
    by_resolution: dict[tuple[int, ...], tuple[Any, np.ndarray]] = {}
    for pool, activation, weights in zip(pools, activations, coefficients, strict=True):
        share = np.einsum(
            "nhwc,nc->nhw", activation.numpy(), weights.numpy().reshape(len(images), -1)
        )
        by_resolution[share.shape] = (
            pool.input,
            by_resolution.get(share.shape, (None, 0))[1] + share,
        )
    parts = [
        enlarge_exactly(shares, feature_map, images.shape[1:3], evenly)
        for feature_map, shares in by_resolution.values()
    ]
    return np.sum(parts, axis=0)


def pools_behind(tensor: Any) -> list[Any]:
    """The global poolings from which ``tensor`` follows by affine steps alone."""
    layer, kinds = producer(tensor), keras.layers
    if isinstance(layer, kinds.GlobalAveragePooling2D):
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
            # One image at a time, so that each gets the same noise wherever it stands in the batch.
            options = {
                "smooth_samples": _SMOOTHGRAD_SAMPLES,
                "smooth_noise": _SMOOTHGRAD_NOISE,
                "normalize_map": False,
            }
            run = partial(saliency.Saliency(model), **options)
            return np.concatenate(
                [
                    _with_fixed_noise(partial(run, CategoricalScore(int(label)), image[None]))
                    for image, label in zip(images, classes, strict=True)
                ]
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
    return enlarge(np.asarray(cams), target.output, images.shape[1:3])


def _with_fixed_noise(compute: Callable[[], Any]) -> np.ndarray:
    """tf-keras-vis draws from NumPy's global generator: seed it, and put it back afterwards."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        return np.asarray(compute())
    finally:
        np.random.set_state(state)


METHODS: dict[str, Method] = {
    "gradcam": _grad_cam,
    "exact": exact,
    **{
        name: partial(_from_keras_vis, name)
        for name in ("gradcam++", "layercam", "scorecam", "smoothgrad")
    },
}
