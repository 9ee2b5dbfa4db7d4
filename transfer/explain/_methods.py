"""The table of methods that turn a model, images and classes into maps, each at the images' size.

A new method needs its function and its row, both here. TensorFlow is imported only once one runs.
"""

from __future__ import annotations

import contextlib
import importlib
import io
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from transfer.explain._prepare import LogitModel

_SCORECAM_CHANNELS = 32
_SMOOTHGRAD_SAMPLES = 16
_SMOOTHGRAD_NOISE = 0.1  # of each image's range


class Method(NamedTuple):
    """A way to explain.

    Attributes
    ----------
    title : str
        As a paper writes it.
    source : str
        Who published it, as a paper cites them.
    run : callable
        From the model, images, classes, layer, output and ``evenly`` to maps (n, height, width).
    signed : bool
        Whether its maps are in logits, with negative values for evidence against the class.
    of_one_layer : bool
        Whether it looks at one layer, which ``layer`` may name.
    slow : bool
        Whether it runs the network dozens of times for each image. It is then given one image at a
        time, so that no map depends on its neighbours in the batch.
    """

    title: str
    source: str
    run: Callable[..., np.ndarray]
    signed: bool = False
    of_one_layer: bool = False
    slow: bool = False


def _exact(*arguments: Any, **options: Any) -> np.ndarray:
    from transfer.explain._exact import exact

    return exact(*arguments, **options)


def _grad_cam(
    prepared: LogitModel,
    images: np.ndarray,
    classes: np.ndarray,
    layer: str | None,
    output: int,
    evenly: bool,
) -> np.ndarray:
    from transfer.explain._geometry import enlarge

    target = (prepared.feature_layer(layer),)
    run = prepared.activations_and_gradients(target, target)
    (activations,), (gradients,) = run(images, prepared.columns(classes, output))
    cams = np.einsum("nhwc,nc->nhw", activations.numpy(), gradients.numpy().mean(axis=(1, 2)))
    return enlarge(np.maximum(cams, 0), target[0].output, images.shape[1:3], evenly)


def _from_keras_vis(
    name: str,
    prepared: LogitModel,
    images: np.ndarray,
    classes: np.ndarray,
    layer: str | None,
    output: int,
    evenly: bool,
) -> np.ndarray:
    from transfer._utils import keras
    from transfer.explain._geometry import enlarge

    with warnings.catch_warnings():
        # It imports from an old SciPy path, and wraps a model's single input in a list.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("ignore", "The structure of `inputs`")
        _keep_old_scipy_path()
        from tf_keras_vis import gradcam_plus_plus, layercam, saliency, scorecam
        from tf_keras_vis.utils.scores import CategoricalScore

        key = ("output", output)
        if key not in prepared.traced:
            prepared.traced[key] = keras.Model(
                prepared.model.inputs[0], prepared.model.outputs[output]
            )
        model, score = prepared.traced[key], CategoricalScore(classes.tolist())
        if name == "smoothgrad":
            options = {
                "smooth_samples": _SMOOTHGRAD_SAMPLES,
                "smooth_noise": _SMOOTHGRAD_NOISE,
                "normalize_map": False,
            }
            return _with_fixed_noise(partial(saliency.Saliency(model), score, images, **options))
        target = prepared.feature_layer(layer)
        options = {
            "penultimate_layer": target,
            "seek_penultimate_conv_layer": False,
            "expand_cam": False,
            "normalize_cam": False,
        }
        if name == "scorecam":
            options["max_N"] = min(_SCORECAM_CHANNELS, target.output.shape[-1])
            with contextlib.redirect_stdout(io.StringIO()):
                cams = scorecam.Scorecam(model)(score, images, **options)
        elif name == "layercam":
            cams = layercam.Layercam(model)(score, images, **options)
        else:
            # It exponentiates the score, a common factor of the map that can overflow; taking
            # the score's value away leaves its gradient.
            def centred(logits: Any) -> Any:
                return score(logits - keras.ops.stop_gradient(logits))

            cams = gradcam_plus_plus.GradcamPlusPlus(model)(centred, images, **options)
    return enlarge(np.asarray(cams), target.output, images.shape[1:3], evenly)


def _keep_old_scipy_path() -> None:
    """SciPy 2 drops a module from which tf-keras-vis imports; its parent has the same functions."""
    try:
        importlib.import_module("scipy.ndimage.interpolation")
    except ImportError:
        sys.modules["scipy.ndimage.interpolation"] = importlib.import_module("scipy.ndimage")


def _with_fixed_noise(compute: Callable[[], Any]) -> np.ndarray:
    """tf-keras-vis draws from NumPy's global generator: seed it, and put it back afterwards."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        return np.asarray(compute())
    finally:
        np.random.set_state(state)


def _cam(name: str, title: str, source: str, slow: bool = False) -> Method:
    return Method(title, source, partial(_from_keras_vis, name), of_one_layer=True, slow=slow)


METHODS: dict[str, Method] = {
    "exact": Method("Signed Grad-CAM", "Draelos and Carin 2020", _exact, signed=True),
    "gradcam": Method("Grad-CAM", "Selvaraju et al. 2017", _grad_cam, of_one_layer=True),
    "gradcam++": _cam("gradcam++", "Grad-CAM++", "Chattopadhay et al. 2018"),
    "layercam": _cam("layercam", "LayerCAM", "Jiang et al. 2021"),
    "scorecam": _cam("scorecam", "Score-CAM", "Wang et al. 2020", slow=True),
    "smoothgrad": Method(
        "SmoothGrad", "Smilkov et al. 2017", partial(_from_keras_vis, "smoothgrad"), slow=True
    ),
}


def check_layer(method: Method, layer: str | None) -> None:
    if layer is not None and not method.of_one_layer:
        raise ValueError(f"{method.title} does not look at one layer: leave layer out.")
