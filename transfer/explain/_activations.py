"""The feature maps that a layer makes of an image."""

from typing import Any

import numpy as np

from transfer.explain._geometry import enlarge
from transfer.head import serves_the_head
from transfer.support import avoiding_batch_of_one, keras


def feature_maps(model: Any, image: np.ndarray, number: int) -> np.ndarray:
    """Shape (filters, height, width), for the backbone's layer of this ``number``, counted from 1."""
    ours = ("image", "input_scaling", "input_bgr")
    spatial = [
        layer for layer in model.layers if layer.name not in ours and not serves_the_head(layer)
    ]
    output = [layer for layer in spatial[:number] if len(layer.output.shape) == 4][-1].output
    probe = keras.Model(model.input, output)
    cells = avoiding_batch_of_one(probe.predict_on_batch, image[None].astype(np.float32))[0]
    return enlarge(np.moveaxis(cells, -1, 0).astype(np.float32), output, image.shape)
