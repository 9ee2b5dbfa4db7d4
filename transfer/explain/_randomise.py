"""The model-randomisation check of explanations (Adebayo et al. 2018)."""

import numpy as np

from transfer.support import copy_onto, copy_weights, keras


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
