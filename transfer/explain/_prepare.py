"""Any Keras classifier as a flat model that ends in logits, leaving the original untouched."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from transfer.support import check_option, copy_onto, copy_weights, is_graph, keras, producer, tf

_SQUASHING = (keras.activations.softmax, keras.activations.sigmoid, keras.activations.log_softmax)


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
            if len(getattr(layer.output, "shape", ())) == 4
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
        logits = keras.tree.flatten(self.model.predict_on_batch(images))[output]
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
                activations, points, logits = probe(images, training=False)
                scores = tf.gather(tf.concat(logits, axis=1), columns, batch_dims=1)
                return activations, tf.gradients(scores, points, unconnected_gradients="zero")

            signature = [
                tf.TensorSpec(self.model.inputs[0].shape),
                tf.TensorSpec((None,), tf.int64),
            ]
            self.traced[key] = tf.function(run, input_signature=signature, autograph=False)
        return self.traced[key]


_PREPARED: WeakKeyDictionary[Any, LogitModel] = WeakKeyDictionary()


def prepare(model: keras.Model, image_shape: tuple[int, ...]) -> LogitModel:
    """Flatten nested models and strip a final softmax or sigmoid, on a copy where that is needed."""
    if not is_graph(model):
        raise TypeError(
            "Explanations need a Functional or Sequential Keras model, whose layers can be "
            f"followed; got {type(model).__name__}."
        )
    if not model.built or len(model.inputs) != 1:
        raise ValueError("The model must be built, and take one input: the images.")
    expected = tuple(model.inputs[0].shape[1:])
    if len(expected) != 3 or any(
        e not in (None, n) for e, n in zip(expected, image_shape, strict=True)
    ):
        raise ValueError(f"The model takes images of shape {expected}, not {image_shape}.")
    if model not in _PREPARED:
        _PREPARED[model] = _flatten(model)
    prepared = _PREPARED[model]
    copy_weights(prepared.copies)  # the original may have trained since
    return prepared


def _flatten(model: keras.Model) -> LogitModel:
    final = _final_layers(model)
    plain = isinstance(model, keras.Function) and not any(map(is_graph, model.layers))
    # A layer shared with another model has several outputs, and ``layer.output`` names the first.
    plain = plain and all(
        layer.output is tensor for layer, tensor in zip(final, model.outputs, strict=True)
    )
    if plain and not any(map(_squashes, final)) and all(out.shape[-1] > 1 for out in model.outputs):
        return LogitModel(keras.Model(model.inputs[0], list(model.outputs)))

    def edit(layer: Any, path: tuple[str, ...], config: dict[str, Any]) -> Any:
        config["name"] = ".".join([*path, layer.name])
        if layer in final and _squashes(layer):
            if "activation" not in config:
                return keras.layers.Identity(name=config["name"])
            config["activation"] = "linear"
        return config

    image = keras.Input(model.inputs[0].shape[1:])
    outputs, copies = copy_onto(model, image, edit)
    return LogitModel(
        keras.Model(image, [_two_sided(out) for out in keras.tree.flatten(outputs)]), copies
    )


def _final_layers(model: keras.Model) -> list[Any]:
    last = (
        [model.layers[-1]] if isinstance(model, keras.Sequential) else map(producer, model.outputs)
    )
    return [
        inner for layer in last for inner in (_final_layers(layer) if is_graph(layer) else [layer])
    ]


def _squashes(layer: Any) -> bool:
    if not isinstance(layer, keras.Layer) and type(layer).__name__ in ("Softmax", "Sigmoid"):
        raise ValueError(
            "The model ends in a bare softmax or sigmoid operation: make that a layer."
        )
    return (
        isinstance(layer, keras.layers.Softmax) or getattr(layer, "activation", None) in _SQUASHING
    )


def _two_sided(logits: Any) -> Any:
    """A single logit speaks for class 1, and its negative for class 0."""
    if logits.shape[-1] > 1:
        return logits
    both = keras.layers.Dense(2, use_bias=False)
    output = both(logits)
    both.set_weights([np.array([[-1.0, 1.0]])])
    return output
