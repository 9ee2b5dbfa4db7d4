"""A lone image goes through a network beside a copy of itself.

For a batch of one, TensorFlow hands oneDNN its kernels in a layout for which some processors have
only the reference convolution. Two images then take a hundredth of the time that one does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from transfer.support._runtime import keras


def avoiding_batch_of_one(function: Callable[..., Any], *batches: Any) -> Any:
    """``function(*batches)``, where every array given and returned has a row for each sample."""
    if len(keras.tree.flatten(batches)[0]) > 1:
        return function(*batches)
    doubled = keras.tree.map_structure(lambda batch: np.repeat(batch, 2, axis=0), batches)
    return keras.tree.map_structure(lambda output: output[:1], function(*doubled))
