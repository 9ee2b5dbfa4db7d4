"""Copying and cutting Keras graphs."""

import hashlib
import random
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from transfer._utils._readiness import check_runtime
from transfer._utils._runtime import keras

# Given a layer, the names of the models that it is nested in, and its config: the config of its
# copy, or a layer to stand in for it.
EditConfig = Callable[[Any, tuple[str, ...], dict[str, Any]], Any]


@contextmanager
def seeded_layers(seed: int) -> Iterator[None]:
    """Make layers built inside reproducible, and leave the caller's random state alone."""
    check_runtime()
    state = random.getstate()  # Keras draws the seeds of initialisers and dropout from here
    random.seed(int(seed))
    try:
        yield
    finally:
        random.setstate(state)


def copy_onto(
    model: keras.Model, tensor: Any, edit: EditConfig, path: tuple[str, ...] = ()
) -> tuple[Any, list[tuple[Any, Any]]]:
    """Apply fresh copies of a model's layers to ``tensor``, unpacking nested models.

    Returns the output, and each original layer with its copy. Weights are not yet copied.
    """
    pairs: list[tuple[Any, Any]] = []
    copies: dict[Any, Any] = {}
    result = tensor

    def apply(layer: Any, *args: Any, **kwargs: Any) -> Any:
        kwargs.pop("training", None)  # or one sample's output could depend on the rest of its batch
        if is_graph(layer):
            output, inner = copy_onto(layer, args[0], edit, (*path, layer.name))
            pairs.extend(inner)
            return output
        if not isinstance(layer, keras.Layer):  # a bare operation, such as x / 255
            return type(layer).from_config({**layer.get_config(), "name": None})(*args, **kwargs)
        if layer not in copies:
            with warnings.catch_warnings(action="ignore"):  # of functions that it could not save
                edited = edit(layer, path, layer.get_config())
            copies[layer] = type(layer).from_config(edited) if isinstance(edited, dict) else edited
            pairs.append((layer, copies[layer]))
        # Some Keras versions record mask=None, which a layer put in another's place may not take.
        given = {key: value for key, value in kwargs.items() if value is not None}
        return copies[layer](*args, **given)

    if isinstance(model, keras.Sequential):
        for layer in model.layers:
            result = apply(layer, result)
    else:
        # What clone_model runs inside, without building a model of every nested level.
        result = model._run_through_graph(tensor, lambda layer: layer, call_fn=apply)
    return result, pairs


def copy_weights(pairs: list[tuple[Any, Any]]) -> None:
    """Give each copy the present weights of its original."""
    for original, copy in pairs:
        for source, target in zip(original.weights, copy.weights, strict=True):
            target.assign(source)
        if isinstance(copy, keras.layers.Normalization):
            copy.finalize_state()


def in_float32(model: keras.Model) -> keras.Model:
    """The model, or a copy if it was built under mixed precision."""
    if all(layer.compute_dtype == "float32" for layer in model.layers):
        return model
    image = keras.Input(model.inputs[0].shape[1:])
    with seeded_layers(0):
        output, pairs = copy_onto(model, image, lambda _, __, config: config | {"dtype": "float32"})
    copy_weights(pairs)
    return keras.Model(image, output)


def weights_digest(weights: Iterable[Any]) -> bytes:
    """It changes whenever one of these Keras variables does."""
    check_runtime()
    digest = hashlib.sha256()
    for weight in weights:
        digest.update(weight.numpy().tobytes())
    return digest.digest()


def model_digest(model: keras.Model) -> bytes:
    """It changes with any layer's kind, settings, inputs or weights, and with no name."""
    parts: list[Any] = [weights_digest(model.weights)]
    operations = model.layers if isinstance(model, keras.Sequential) else model.operations
    position = {operation: number for number, operation in enumerate(operations)}

    def plain(value: Any) -> Any:
        is_tensor = isinstance(value, keras.KerasTensor)
        return (position.get(producer(value)), value.shape) if is_tensor else value

    with warnings.catch_warnings(action="ignore"):  # of functions that it could not save
        for one in operations:
            config = model_digest(one) if is_graph(one) else {**one.get_config(), "name": None}
            parts.append((type(one).__name__, config))
    for level in getattr(model, "_nodes_by_depth", {}).values():
        calls = ((node.arguments.args, node.arguments.kwargs) for node in level)
        parts.append([list(map(plain, keras.tree.flatten(call))) for call in calls])
    return hashlib.sha256(repr(parts).encode()).digest()


def is_graph(layer: Any) -> bool:
    """Whether ``layer`` is a model whose layers can be walked: Functional or Sequential."""
    return isinstance(layer, keras.Sequential | keras.Function)


def forces_training(model: keras.Model) -> bool:
    """Whether some layer of a flat model is always called as in training."""
    nodes = (node for level in model._nodes_by_depth.values() for node in level)
    return any(node.arguments.kwargs.get("training") for node in nodes)


def producer(tensor: Any) -> Any:
    """The layer or operation whose output ``tensor`` is."""
    return tensor._keras_history.operation


def input_behind(tensor: Any) -> Any:
    """What went into the layer that gave ``tensor``, even if other models share that layer."""
    layer, call, _ = tensor._keras_history
    return layer._inbound_nodes[call].input_tensors[0]


def split_at_frozen(model: keras.Model) -> tuple[keras.Model | None, keras.Model]:
    """Cut a flat model into the part that training cannot change, and the rest.

    The first part's outputs are the second's inputs. There is no first part where it would hold
    nothing but the input scaling.
    """
    changing: set[int] = set()
    frontier: dict[int, Any] = {}
    saves_work = False
    for operation in model.operations[1:]:
        inputs = keras.tree.flatten(operation.input)
        if getattr(operation, "trainable_weights", None) or changing & set(map(id, inputs)):
            changing.update(map(id, keras.tree.flatten(operation.output)))
            frontier.update((id(tensor), tensor) for tensor in inputs if id(tensor) not in changing)
        elif getattr(operation, "weights", None) and not operation.name.startswith("input_"):
            saves_work = True
    if not saves_work:
        return None, model
    tensors = list(frontier.values())
    return keras.Model(model.inputs[0], tensors), keras.Model(tensors, model.outputs)
