"""Any Keras classifier as a flat model that ends in logits, leaving the original untouched."""

import itertools
import math
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import logit

from transfer._utils import (
    avoiding_batch_of_one,
    check_option,
    check_runtime,
    copy_onto,
    copy_weights,
    forces_training,
    input_behind,
    is_graph,
    keras,
    producer,
    run_folded,
    tf,
)
from transfer.head import serves_the_head


@dataclass
class LogitModel:
    """A flat model with logits for outputs, and the functions traced from it so far."""

    model: keras.Model
    copies: list[tuple[Any, Any]] = field(default_factory=list)
    traced: dict[Any, Any] = field(default_factory=dict)

    def feature_layer(self, name: str | None) -> Any:
        """The layer of that name, or the last one that gives a feature map."""
        maps = {
            layer.name: layer
            for layer in self.model.layers[1:]
            if len(getattr(layer.output, "shape", ())) == 4 and not serves_the_head(layer)
        }
        if name is not None:
            nested = [known for known in maps if known.endswith(f".{name}")]
            if name not in maps and len(nested) == 1:
                name = nested[0]
            check_option("layer with a feature map", name, maps)
            return maps[name]
        if not maps:
            raise ValueError("The model has no layer that gives a feature map to explain.")
        spatial = [layer for layer in maps.values() if layer.output.shape[1:3] != (1, 1)]
        return (spatial or list(maps.values()))[-1]

    def columns(self, classes: np.ndarray, output: int) -> np.ndarray:
        """Where the classes of one output stand among the logits of all outputs."""
        return classes + sum(tensor.shape[-1] for tensor in self.model.outputs[:output])

    def predict(self, images: np.ndarray, output: int) -> np.ndarray:
        """The class with the highest logit in one output."""
        outputs = avoiding_batch_of_one(self.model.predict_on_batch, images)
        logits = keras.tree.flatten(outputs)[output]
        return np.argmax(logits, axis=1).astype(np.int64)

    def activations_and_gradients(self, layers: tuple[Any, ...], sources: tuple[Any, ...]) -> Any:
        """A function of images and columns: the outputs of ``layers``, and gradients at ``sources``.

        Only the part of the network above ``sources`` runs backwards.
        """
        key = (tuple(layer.name for layer in layers), tuple(layer.name for layer in sources))
        if key not in self.traced:
            wanted = [[layer.output for layer in group] for group in (layers, sources)]
            probe = keras.Model(self.model.inputs[0], [*wanted, list(self.model.outputs)])

            def run(images: Any, columns: Any) -> Any:
                activations, points, logits = run_folded(probe, images)
                scores = tf.gather(tf.concat(logits, axis=1), columns, batch_dims=1)
                return activations, tf.gradients(scores, points, unconnected_gradients="zero")

            signature = [
                tf.TensorSpec(self.model.inputs[0].shape),
                tf.TensorSpec((None,), tf.int64),
            ]
            self.traced[key] = tf.function(run, input_signature=signature, autograph=False)
        return self.traced[key]


_PREPARED: WeakKeyDictionary[Any, tuple[list[Any], LogitModel]] = WeakKeyDictionary()


def prepare(model: keras.Model, image_shape: tuple[int, ...]) -> LogitModel:
    """Flatten nested models and strip a final softmax or sigmoid, on a copy where that is needed."""
    check_runtime()
    if not is_graph(model):
        raise TypeError(
            "Explanations need a Functional or Sequential Keras model, whose layers can be "
            f"followed; got {type(model).__name__}."
        )
    if not model.built or len(model.inputs) != 1:
        raise ValueError("The model must be built, and take one input: the images.")
    if any(getattr(layer, "data_format", None) == "channels_first" for layer in _all_layers(model)):
        raise ValueError("The model has its channels first: maps need data_format='channels_last'.")
    expected = tuple(model.inputs[0].shape[1:])
    if len(expected) != 3 or any(
        e not in (None, n) for e, n in zip(expected, image_shape, strict=True)
    ):
        raise ValueError(f"The model takes images of shape {expected}, not {image_shape}.")
    structure = _structure(model)
    if model not in _PREPARED or _PREPARED[model][0] != structure:
        _PREPARED[model] = structure, _flatten(model)
    prepared = _PREPARED[model][1]
    copy_weights(prepared.copies)  # the original may have trained since
    return prepared


def _flatten(model: keras.Model) -> LogitModel:
    final, layers = _final_layers(model), list(_all_layers(model))
    plain = isinstance(model, keras.Function) and not any(map(is_graph, model.layers))
    # A layer shared with another model has several outputs, and ``layer.output`` names the first.
    plain = plain and all(producer(tensor).output is tensor for tensor in model.outputs)
    plain = (
        plain
        and not forces_training(model)
        and all(layer.compute_dtype == "float32" for layer in layers)
    )
    if (
        plain
        and all(getattr(layer, "activation", None) is keras.activations.linear for layer in final)
        and all(len(out.shape) == 2 and out.shape[-1] > 1 for out in model.outputs)
    ):
        return LogitModel(keras.Model(model.inputs[0], list(model.outputs)))

    def edit(layer: Any, path: tuple[str, ...], config: dict[str, Any]) -> Any:
        # In half precision small gradients would vanish.
        common = {"name": ".".join([*path, layer.name]), "dtype": "float32"}
        if isinstance(layer, keras.layers.Lambda):  # whose config Keras refuses to load
            return keras.layers.Lambda(layer.call, layer.compute_output_shape, **common)
        activation = getattr(layer, "activation", None)
        if callable(activation) and "activation" in config:
            config["activation"] = (
                activation  # Keras cannot load one such as tf.nn.relu by its name
            )
        return config | common

    image = keras.Input(model.inputs[0].shape[1:])
    outputs, copies = copy_onto(model, image, edit)
    logits = [_two_sided(before_squashing(output)) for output in keras.tree.flatten(outputs)]
    return LogitModel(keras.Model(image, logits), copies)


def _all_layers(model: keras.Model) -> Iterator[Any]:
    for layer in model.layers:
        if not isinstance(layer, keras.layers.InputLayer):
            yield from _all_layers(layer) if is_graph(layer) else [layer]


def _structure(model: keras.Model) -> list[Any]:
    """Changes whenever a layer is added, removed or set otherwise."""
    simple = (int, float, str, tuple, types.FunctionType)
    return [
        (
            layer,
            [
                (key, value)
                for key, value in vars(layer).items()
                if key[0] != "_" and isinstance(value, simple)
            ],
        )
        for layer in _all_layers(model)
    ]


def _final_layers(model: keras.Model) -> list[Any]:
    """For each output, the last layer that changes a value."""
    if isinstance(model, keras.Sequential):
        chains = [iter(model.layers[::-1])]
    else:
        chains = [_layers_behind(tensor) for tensor in model.outputs]
    final: list[Any] = []
    for chain in chains:
        flat = (
            inner
            for layer in chain
            for inner in (_final_layers(layer) if is_graph(layer) else [layer])
        )
        final += itertools.islice((layer for layer in flat if not changes_no_value(layer)), 1)
    return final


def _layers_behind(tensor: Any) -> Iterator[Any]:
    while not isinstance(layer := producer(tensor), keras.layers.InputLayer):
        yield layer
        tensor = input_behind(tensor)


def changes_no_value(layer: Any) -> bool:
    kinds = keras.layers
    if isinstance(layer, kinds.Activation):
        return layer.activation is keras.activations.linear
    if isinstance(layer, kinds.Lambda) and None not in (shape := layer.input.shape[1:]):
        probe = np.linspace(-2, 2, math.prod(shape), dtype=np.float32).reshape(1, *shape)
        return np.array_equal(np.ravel(layer.call(tf.constant(probe))), probe.ravel())
    at_rest = (
        kinds.Dropout,
        kinds.GaussianDropout,
        kinds.GaussianNoise,
        kinds.AlphaDropout,
        kinds.ActivityRegularization,
    )
    shaping = isinstance(layer, kinds.Identity | kinds.Flatten | kinds.Reshape)
    return (
        shaping
        or isinstance(layer, at_rest)
        or type(layer).__name__ in ("Cast", "Reshape", "Squeeze")
    )


def _two_sided(logits: Any) -> Any:
    """A single logit speaks for class 1, and its negative for class 0."""
    if len(logits.shape) != 2:
        logits = keras.layers.Flatten(dtype="float32")(logits)
    if logits.shape[-1] > 1:
        return logits
    both = keras.layers.Dense(2, use_bias=False, dtype="float32")
    output = both(logits)
    both.set_weights([np.array([[-1.0, 1.0]])])
    return output


def with_shuffled_weights(model: keras.Model, seed: int) -> keras.Model:
    """A copy of a flat model in which every kernel's values have changed places at random.

    Each layer keeps the distribution of its weights and loses what it had learned.
    """
    image = keras.Input(model.inputs[0].shape[1:])
    outputs, pairs = copy_onto(model, image, lambda layer, path, config: config)
    copy_weights(pairs)
    rng = np.random.default_rng(seed)
    for _, layer in pairs:
        for weight in layer.weights:
            if len(weight.shape) > 1 and not layer.name.startswith("input_"):
                weight.assign(rng.permutation(weight.numpy().ravel()).reshape(weight.shape))
    return keras.Model(image, outputs)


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
