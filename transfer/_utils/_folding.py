"""Runs a model with the outputs and gradients that it has in Keras, but with less work.

Each frozen BatchNorm is merged into the convolution before it, since scaling a kernel is far less work
than scaling the feature maps that it makes. One that trains is a single operation, in place of thirty.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from transfer._utils._graph import producer
from transfer._utils._runtime import keras, tf

_CONVOLUTIONS = keras.layers.Conv2D, keras.layers.DepthwiseConv2D, keras.layers.SeparableConv2D


def run_folded(model: keras.Model, inputs: Any, training: bool = False) -> Any:
    """``model(inputs, training=training)``, for a Functional model."""
    norm_after = _foldable(model, training)
    merged = set(norm_after.values())

    def apply(operation: Any, *args: Any, **kwargs: Any) -> Any:
        if operation in merged:
            return args[0]
        if operation in norm_after:
            return _convolve(operation, args[0], *_scale_and_shift(norm_after[operation]), training)
        if (
            training
            and _is_plain_norm(operation)
            and operation.trainable
            and len(args[0].shape) == 4
        ):
            return _normalise_by_batch(operation, args[0])
        if training and type(operation) is keras.layers.DepthwiseConv2D:
            return _on_a_wider_map(operation, args[0])
        if training and _is_pointwise(operation):
            x = _as_product(args[0], operation.kernel)
            return operation.activation(x + operation.bias if operation.use_bias else x)
        if getattr(operation, "_call_has_training_arg", False):
            kwargs["training"] = training
        return operation(*args, **kwargs)

    tensors = [tf.convert_to_tensor(one) for one in keras.tree.flatten(inputs)]
    with tf.name_scope("folded"):  # outside any scope, fewer names of layers are valid
        return model._run_through_graph(tensors, lambda operation: operation, call_fn=apply)


def _foldable(model: keras.Model, training: bool) -> dict[Any, Any]:
    """Each plain convolution that nothing reads but a BatchNorm with fixed statistics, and that layer."""
    nodes = [node for level in model._nodes_by_depth.values() for node in level]
    n_calls = Counter(node.operation for node in nodes)
    read = [*model.outputs, *(tensor for node in nodes for tensor in node.input_tensors)]
    n_readers = Counter(map(producer, read))
    pairs = (
        (producer(node.input_tensors[0]), node.operation)
        for node in nodes
        if _is_plain_norm(node.operation)
    )
    return {
        convolution: norm
        for convolution, norm in pairs
        if type(convolution) in _CONVOLUTIONS
        and n_readers[convolution] == n_calls[convolution] == n_calls[norm] == 1
        and convolution.activation is keras.activations.linear
        and convolution.compute_dtype == "float32"
        and not (training and norm.trainable)
    }


def _is_plain_norm(layer: Any) -> bool:
    return (
        type(layer) is keras.layers.BatchNormalization
        and layer.compute_dtype == "float32"
        and layer.axis in (-1, 3)
    )


def _normalise_by_batch(norm: Any, x: Any) -> Any:
    ones = tf.ones(x.shape[-1])
    gamma, beta = norm.gamma if norm.scale else ones, norm.beta if norm.center else 0 * ones
    y, mean, variance = tf.compat.v1.nn.fused_batch_norm(x, gamma, beta, epsilon=norm.epsilon)
    count = tf.cast(tf.size(x) // x.shape[-1], tf.float32)
    variance *= 1 - 1 / count  # without Bessel's correction, as Keras has it
    for moving, seen in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
        moving.assign(norm.momentum * moving.value + (1 - norm.momentum) * seen)
    return y


def _on_a_wider_map(convolution: Any, x: Any) -> Any:
    """oneDNN takes fifty times as long over the gradient of a kernel that is wider than its map."""
    height, width = x.shape[1:3]
    extra = max(convolution.kernel_size) - min(height, width)
    if extra <= 0 or (convolution.padding, convolution.strides) != ("same", (1, 1)):
        return convolution(x)
    return convolution(tf.pad(x, [(0, 0), (0, extra), (0, extra), (0, 0)]))[:, :height, :width]


def _is_pointwise(layer: Any) -> bool:
    is_plain = type(layer) is keras.layers.Conv2D and layer.compute_dtype == "float32"
    return is_plain and {*layer.kernel_size, *layer.strides, layer.groups} == {1}


def _as_product(x: Any, kernel: Any) -> Any:
    """As a product of matrices, a pointwise convolution has gradients that a CPU works out faster."""
    n_in, n_out = kernel.shape[2:]
    product = tf.reshape(x, (-1, n_in)) @ tf.reshape(kernel, (n_in, n_out))
    return tf.reshape(product, (-1, *x.shape[1:3], n_out))


def _scale_and_shift(norm: Any) -> tuple[Any, Any]:
    scale = tf.math.rsqrt(norm.moving_variance + norm.epsilon) * (norm.gamma if norm.scale else 1)
    return scale, (norm.beta if norm.center else 0) - norm.moving_mean * scale


def _convolve(convolution: Any, x: Any, scale: Any, shift: Any, training: bool) -> Any:
    steps = convolution.strides, convolution.padding, None, convolution.dilation_rate
    if isinstance(convolution, keras.layers.DepthwiseConv2D):
        kernel = convolution.kernel * tf.reshape(scale, convolution.kernel.shape[2:])
        x = keras.ops.depthwise_conv(x, kernel, *steps)
    elif isinstance(convolution, keras.layers.SeparableConv2D):
        kernels = convolution.depthwise_kernel, convolution.pointwise_kernel * scale
        x = keras.ops.separable_conv(x, *kernels, *steps)
    elif training and _is_pointwise(convolution):
        x = _as_product(x, convolution.kernel * scale)
    else:
        x = convolution.convolution_op(x, convolution.kernel * scale)
    return tf.nn.bias_add(x, shift + convolution.bias * scale if convolution.use_bias else shift)


def avoiding_batch_of_one(function: Callable[..., Any], *batches: Any) -> Any:
    """``function(*batches)``, where every array given and returned has a row for each sample.

    For a batch of one, TensorFlow hands oneDNN its kernels in a layout for which some processors have
    only the reference convolution. So a lone image goes beside a copy of itself, a hundred times as fast.
    """
    if len(keras.tree.flatten(batches)[0]) > 1:
        return function(*batches)
    doubled = keras.tree.map_structure(lambda batch: np.repeat(batch, 2, axis=0), batches)
    return keras.tree.map_structure(lambda output: output[:1], function(*doubled))
