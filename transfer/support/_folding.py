"""Runs a model with each frozen BatchNorm merged into the convolution before it.

The outputs and gradients are those of the model itself. But scaling a kernel is far less work than
scaling the feature maps that it makes, and TensorFlow can then run the two layers as one.
"""

from collections import Counter
from typing import Any

from transfer.support._graph import producer
from transfer.support._runtime import keras, tf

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
        if type(node.operation) is keras.layers.BatchNormalization
    )
    return {
        convolution: norm
        for convolution, norm in pairs
        if type(convolution) in _CONVOLUTIONS
        and n_readers[convolution] == n_calls[convolution] == n_calls[norm] == 1
        and convolution.activation is keras.activations.linear
        and convolution.compute_dtype == norm.compute_dtype == "float32"
        and norm.axis in (-1, 3)
        and not (training and norm.trainable)
    }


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
    elif training and {*convolution.kernel_size, *convolution.strides, convolution.groups} == {1}:
        # As a product of matrices, it has gradients that a CPU works out faster.
        x = tf.tensordot(x, tf.squeeze(convolution.kernel, (0, 1)) * scale, axes=1)
    else:
        x = convolution.convolution_op(x, convolution.kernel * scale)
    return tf.nn.bias_add(x, shift + convolution.bias * scale if convolution.use_bias else shift)
