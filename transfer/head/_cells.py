"""Which pixel each cell of a feature map is centred on."""

from typing import Any

import numpy as np

from transfer.support import input_behind, keras, producer

MIRROR = "input_mirror"  # in the name of each layer that adds a margin


def cell_centres(tensor: Any, axis: int, n_cells: int, n_pixels: int) -> np.ndarray:
    """Each cell's centre in pixels, down (``axis`` 0) or across (1), by following the layers back.

    Where a layer's input is no image of a known size, the cells are spread evenly.
    """
    centres = cells = np.arange(n_cells, dtype=float)
    while not isinstance(layer := producer(tensor), keras.layers.InputLayer):
        source = input_behind(tensor)
        if len(source.shape) != 4 or None in (source.shape[1 + axis], tensor.shape[1 + axis]):
            return _stretched(cells, n_pixels, n_cells)
        centres = _in_input(centres, layer, axis, source.shape[1 + axis], tensor.shape[1 + axis])
        tensor = source
    return centres


def _in_input(centres: np.ndarray, layer: Any, axis: int, n_in: int, n_out: int) -> np.ndarray:
    """Places in a layer's output, which is ``n_out`` long, as places in its input of ``n_in``."""
    if MIRROR in layer.name:
        return centres - (n_out - n_in) // 2
    kernel = getattr(layer, "kernel_size", None) or getattr(layer, "pool_size", None)
    if kernel and not isinstance(layer, keras.layers.Conv2DTranspose):
        stride, dilation = layer.strides[axis], getattr(layer, "dilation_rate", (1, 1))[axis]
        span = (kernel[axis] - 1) * dilation + 1
        padding_before = max(0, (n_out - 1) * stride + span - n_in) // 2
        return centres * stride + (span - 1) / 2 - padding_before
    if isinstance(layer, keras.layers.ZeroPadding2D):
        return centres - layer.padding[axis][0]
    if isinstance(layer, keras.layers.Cropping2D):
        return centres + layer.cropping[axis][0]
    span = _span_seen(layer, axis, n_in)
    if span != n_in:  # the middle of the input, or the input in the middle of a padding
        return _stretched(centres, span, n_out) + int((n_in - span) / 2)
    return _stretched(centres, n_in, n_out)


def _span_seen(layer: Any, axis: int, n_in: int) -> int:
    """How many pixels along an axis a layer makes its output from, if it crops or pads to a shape."""
    kinds = keras.layers
    if not isinstance(layer, kinds.CenterCrop | kinds.Resizing):
        return n_in
    wanted = np.array([layer.height, layer.width])
    ratios = np.array(keras.tree.flatten(layer.input)[0].shape[1:3]) / wanted
    if not isinstance(layer, kinds.Resizing):  # which resizes too, where the input is too small
        return round(wanted[axis] * min(1, ratios.min()))
    if layer.crop_to_aspect_ratio or layer.pad_to_aspect_ratio:
        return round(wanted[axis] * (ratios.min() if layer.crop_to_aspect_ratio else ratios.max()))
    return n_in


def _stretched(centres: np.ndarray, n_in: int, n_out: int) -> np.ndarray:
    """The same for plain resizing, under which the outer edges of the two meet."""
    return (centres + 0.5) * n_in / n_out - 0.5
