"""The part of a detector that hands its network and its images to people who know Keras."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.data import Data, Windows
from eeg2img.encoders import ImageEncoder
from eeg2img.models import (
    ImageModel,
    Model,
    flat_images,
    image_dataset,
    require_images,
    with_head_and_total,
)
from eeg2img.recipe import Recipe

_ANY_SFREQ = 2048  # Hz: the table of blocks does not depend on it


class HasNetwork(ABC):
    """Methods of :class:`Detector`."""

    recipe: Recipe
    seed: int
    model_: Model

    @abstractmethod
    def windows(self, data: Data, overlap: float = 0.0) -> Windows: ...

    def summary(self) -> pd.DataFrame:
        """A row for each block of the network, for the head and for the whole: how many parameters train.

        It works before :meth:`fit`, and downloads nothing. The head is then that for two classes.
        """
        is_fitted = hasattr(self, "model_")
        model = self.model_ if is_fitted else self.recipe.new_model(_ANY_SFREQ, self.seed)
        blocks, n_head = require_images(model, "A table of blocks", self.recipe.name).blocks()
        return with_head_and_total(blocks, n_head, "" if is_fitted else "2 classes")

    def images(self, data: Data) -> np.ndarray:
        """What ``network_`` is fed: uint8 images (n_images, height, width, 3).

        They come window by window, within a window channel by channel, and within that view by view.
        """
        return flat_images(self._image_model("images"), self.windows(data))

    def image_dataset(self, data: Data, batch_size: int = 32, shuffle: bool = False) -> Any:
        """:meth:`images` as a ``tf.data.Dataset``, which draws ``batch_size`` windows at a time.

        Labelled windows give pairs of images and class numbers. With ``shuffle`` each pass has
        another order.
        """
        model, seed = self._image_model("image_dataset"), self.seed if shuffle else None
        return image_dataset(model, self.windows(data), batch_size, seed)

    @property
    def network_(self) -> Any:
        """The live Keras model of an image recipe; see ``TransferClassifier.model_``.

        If you train it yourself, the predictions, the maps and the saved file follow.
        """
        return self._image_model("network_").classifier.model_

    @property
    def encoders_(self) -> list[ImageEncoder]:
        """The fitted encoder of each view of an image recipe."""
        return list(self._image_model("encoders_").encoders)

    @property
    def encoder_(self) -> ImageEncoder:
        """The fitted encoder of a recipe that has one."""
        if len(self.encoders_) > 1:
            raise ValueError(
                f"The recipe {self.recipe.name} has several encoders: take one of encoders_."
            )
        return self.encoders_[0]

    def _image_model(self, purpose: str) -> ImageModel:
        return require_images(self.model_, purpose, self.recipe.name)
