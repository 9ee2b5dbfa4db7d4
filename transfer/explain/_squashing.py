"""Finds the logits behind a final softmax or sigmoid, by what it computes and not by how it is written."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logit

from transfer.support import input_behind, keras, producer, tf


def before_squashing(output: Any) -> Any:
    """The tensor that a softmax or a sigmoid turns into ``output``, or else ``output`` itself.

    Where the squashing is a layer's ``activation``, that becomes linear. So the model must be a copy.
    """
    tensor, size = output, math.prod(output.shape[1:])
    while math.prod(tensor.shape[1:]) == size:
        layer, tail = producer(tensor), _function_from(tensor, output)
        if tail and _squashes(tail, tensor.shape):
            return tensor
        if isinstance(layer, keras.layers.InputLayer):
            break
        if getattr(layer, "weights", None):
            activation = getattr(layer, "activation", None)
            if tail and activation and _squashes(lambda x: tail(activation(x)), tensor.shape):  # noqa: B023
                layer.activation = keras.activations.linear
                return tensor
            break
        tensor = input_behind(tensor)
        if None in tensor.shape[1:]:
            break
    return output


def _function_from(tensor: Any, output: Any) -> Callable[[Any], Any] | None:
    """None where the output depends on more than this tensor."""
    if tensor is output:
        return lambda values: values
    try:
        return keras.Model(tensor, output)
    except ValueError:
        return None


def _squashes(function: Callable[[Any], Any], shape: tuple[int, ...]) -> bool:
    """Whether it is a softmax or a sigmoid at some temperature, or the logarithm of one."""
    x = np.random.default_rng(0).uniform(-2, 2, (4, *shape[1:])).astype(np.float32)
    try:
        y = np.asarray(function(tf.constant(x)), float).reshape(len(x), -1)
    except (KeyError, ValueError):  # it needs a further input
        return False
    x = x.reshape(y.shape)
    with np.errstate(all="ignore"):
        return any(_is_softmax(x, p) or _is_proportional(logit(p), x) for p in (y, np.exp(y)))


def _is_softmax(x: np.ndarray, p: np.ndarray) -> bool:
    centred = (values - values.mean(axis=1, keepdims=True) for values in (np.log(p), x))
    return np.allclose(p.sum(axis=1), 1, atol=1e-3) and _is_proportional(*centred)


def _is_proportional(values: np.ndarray, x: np.ndarray) -> bool:
    factor = np.sum(values * x) / np.sum(x * x)
    return bool(0 < factor < np.inf and np.allclose(values, factor * x, atol=0.01 * factor))
