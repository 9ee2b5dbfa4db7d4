"""ResNets from stock Keras layers, laid out as timm's, whose ImageNet weights they take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from transfer._utils import keras
from transfer.backbones._hub import Checkpoint, assign, has_torch_names, state_of


class _Layout(NamedTuple):
    widths: tuple[int, ...]
    depths: tuple[int, ...]
    bottleneck: bool = False
    stem_kernel: int = 7


_WIDTHS = (64, 128, 256, 512)
_LAYOUTS = {
    "resnet18": _Layout(_WIDTHS, (2, 2, 2, 2)),
    "resnet34": _Layout(_WIDTHS, (3, 4, 6, 3)),
    "resnet50": _Layout(_WIDTHS, (3, 4, 6, 3), bottleneck=True),
    "resnet101": _Layout(_WIDTHS, (3, 4, 23, 3), bottleneck=True),
    "resnet152": _Layout(_WIDTHS, (3, 8, 36, 3), bottleneck=True),
    "resnet-mini": _Layout((16, 32, 64), (1, 1, 1), stem_kernel=5),
    # As much work as the last, with a map of twice as many cells on a side.
    "resnet-fine": _Layout((16, 32), (1, 2), stem_kernel=5),
}


def resnet(
    name: str, input_shape: tuple[int, int, int], weights: str | None, checkpoint: Checkpoint
) -> keras.Model:
    """Build a network without its top. It expects pixels scaled by ImageNet's mean and spread."""
    layout, image = _LAYOUTS[name], keras.Input(input_shape)
    x = _convolve(image, "stem", "1", layout.widths[0], layout.stem_kernel, 2)
    x = keras.layers.ReLU(name="stem_relu")(x)
    # Zeros serve as the padding of this maximum, since nothing is negative after a ReLU.
    x = keras.layers.ZeroPadding2D(1, name="stem_pool_pad")(x)
    x = keras.layers.MaxPooling2D(3, 2, name="stem_pool")(x)
    for stage, (width, depth) in enumerate(zip(layout.widths, layout.depths, strict=True), start=1):
        for number in range(depth):
            stride = 2 if stage > 1 and not number else 1
            x = _block(x, f"layer{stage}_{number}", width, stride, layout.bottleneck)
    model = keras.Model(image, x, name=name.replace("-", "_"))
    if weights is not None and has_torch_names(weights) and name == "resnet-fine":
        _cut_out(model, state_of(weights, *checkpoint))
    elif weights is not None and has_torch_names(weights):
        assign(model, state_of(weights, *checkpoint), _timm_name)
    elif weights is not None:
        model.load_weights(weights)
    return model


def _timm_name(layer: str) -> str:
    return layer.removeprefix("stem_").replace("_", ".")


def _cut_out(model: keras.Model, state: Mapping[str, np.ndarray]) -> None:
    """Start each kernel as a part of a wider network's: its first filters, and the middle of each.

    The parts are scaled to the size of the random kernels, and BatchNorm starts afresh.
    """
    for layer in model.layers:
        if isinstance(layer, keras.layers.Conv2D):
            (random,) = layer.get_weights()
            wide = state[f"{_timm_name(layer.name)}.weight"].transpose(2, 3, 1, 0)
            side, _, n_in, n_out = random.shape
            middle = slice((len(wide) - side) // 2, (len(wide) + side) // 2)
            part = wide[middle, middle, :n_in, :n_out]
            layer.set_weights([part * random.std() / part.std()])


def _block(source: Any, name: str, width: int, stride: int, bottleneck: bool) -> Any:
    steps = [(width, 3, stride), (width, 3, 1)]
    if bottleneck:
        steps = [(width, 1, 1), (width, 3, stride), (4 * width, 1, 1)]
    x = source
    for number, step in enumerate(steps, start=1):
        x = _convolve(x, name, str(number), *step)
        if number < len(steps):
            x = keras.layers.ReLU(name=f"{name}_relu{number}")(x)
    if x.shape != source.shape:
        source = keras.layers.Conv2D(
            x.shape[-1], 1, stride, use_bias=False, name=f"{name}_downsample_0"
        )(source)
        source = keras.layers.BatchNormalization(epsilon=1e-5, name=f"{name}_downsample_1")(source)
    return keras.layers.ReLU(name=f"{name}_out")(keras.layers.Add(name=f"{name}_add")([x, source]))


def _convolve(x: Any, block: str, number: str, filters: int, kernel: int, stride: int) -> Any:
    # With a stride, Keras's "same" pads more on one side; PyTorch pads both alike.
    if stride > 1:
        x = keras.layers.ZeroPadding2D(kernel // 2, name=f"{block}_pad{number}")(x)
    options = {
        "use_bias": False,
        "kernel_initializer": "he_normal",
        "name": f"{block}_conv{number}",
    }
    x = keras.layers.Conv2D(filters, kernel, stride, "valid" if stride > 1 else "same", **options)(
        x
    )
    return keras.layers.BatchNormalization(epsilon=1e-5, name=f"{block}_bn{number}")(x)
