"""Makes a model with several inputs look like one of images alone, so that every method suits it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from transfer._utils import keras


class _Held(keras.layers.Layer):
    """Gives every image of a batch the one value that it holds."""

    def __init__(self, shape: tuple[int, ...], kind: str, **options: Any) -> None:
        super().__init__(**options)
        self._shape, self._kind = tuple(shape), kind
        self.value = self.add_weight(
            (1, *shape), "zeros", dtype=kind, trainable=False, autocast=False
        )

    def call(self, images: Any) -> Any:
        return keras.ops.repeat(self.value, keras.ops.shape(images)[0], axis=0)

    def compute_output_spec(self, images: Any) -> Any:
        return keras.KerasTensor((None, *self._shape), self._kind)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "shape": self._shape, "kind": self._kind}


def of_images_alone(
    model: keras.Model, inputs: Any
) -> tuple[keras.Model, np.ndarray, Callable[[int], None]]:
    """A model of the first input that is an image, those images, and a way to choose a row of the rest."""
    names = [tensor.name for tensor in model.inputs]
    if isinstance(inputs, Mapping):
        by_name = isinstance(model.input, Mapping) or set(inputs) != set(names)
        inputs = keras.tree.flatten(dict(inputs)) if by_name else [inputs[name] for name in names]
    if not isinstance(inputs, list | tuple) or len(inputs) != len(names):
        raise ValueError(
            f"The model has the inputs {', '.join(names)}: give a list with an array for each."
        )
    arrays = [np.asarray(values) for values in inputs]
    pictures = [array.ndim == 4 for array in arrays]
    if len({len(array) for array in arrays}) > 1 or not any(pictures):
        raise ValueError(
            "The inputs must be equally long, and one of the shape (n, height, width, channels)."
        )

    place = pictures.index(True)
    image = keras.Input(arrays[place].shape[1:])
    held = {
        number: _Held((*array.shape[1:], 1)[: len(tensor.shape) - 1], tensor.dtype)
        for number, (array, tensor) in enumerate(zip(arrays, model.inputs, strict=True))
        if number != place
    }
    tensors = [held[number](image) if number in held else image for number in range(len(arrays))]
    wrapper = keras.Model(image, model(keras.tree.pack_sequence_as(model.input, tensors)))

    def choose(row: int) -> None:
        for number, layer in held.items():
            layer.value.assign(
                arrays[number][row].reshape(layer.value.shape).astype(layer.value.dtype)
            )

    return wrapper, arrays[place], choose
