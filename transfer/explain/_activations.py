"""The feature maps that a layer makes of an image."""

from typing import Any

import numpy as np

from transfer.explain._geometry import enlarge
from transfer.head import serves_the_head
from transfer.support import avoiding_batch_of_one, keras


def last_map_before(model: Any, number: int) -> str:
    """The last layer with a feature map below the backbone's layer of this ``number``, counted from 1."""
    ours = ("image", "input_scaling", "input_bgr")
    layers = [one for one in model.layers if one.name not in ours and not serves_the_head(one)]
    return str([one for one in layers[: number - 1] if len(one.output.shape) == 4][-1].name)


def feature_maps(model: Any, image: np.ndarray, layer: str) -> np.ndarray:
    """Shape (filters, height, width)."""
    output = model.get_layer(layer).output
    probe = keras.Model(model.input, output)
    cells = avoiding_batch_of_one(probe.predict_on_batch, image[None].astype(np.float32))[0]
    return enlarge(np.moveaxis(cells, -1, 0).astype(np.float32), output, image.shape)
