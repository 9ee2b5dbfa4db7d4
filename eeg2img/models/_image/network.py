"""The network of an image model: as a Keras model, as a model file holds it, and compiled."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

import transfer
from eeg2img.models._image.compiled import Compiled
from eeg2img.models._image.readout import Readout
from transfer.backbones import BACKBONES
from transfer.head import Head
from transfer.support import model_from_bytes, model_to_bytes

if TYPE_CHECKING:
    from transfer import TransferClassifier


class Unopened(NamedTuple):
    """A Keras file, and the table of its blocks."""

    content: bytes
    blocks: list[dict[str, Any]]


class ImageNetwork:
    """Gives features and maps by the quickest form at hand. ``options`` are those of its classifier.

    Where a method takes a ``mixing`` (n_channels, n_sets), it says which of the head's sets of weights
    each channel gets. None stands for the channels that were learned.
    """

    unopened: Unopened | None = None
    compiled: Compiled | None = None
    from_format_1 = False  # whose maps were evenly enlarged
    weights_digest: bytes | None = None  # as last seen, once the user has the Keras model
    was_changed = False  # by that user

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options

    @cached_property
    def classifier(self) -> "TransferClassifier":
        """It is made only when it is needed, since TensorFlow is slow to start."""
        classifier = transfer.TransferClassifier(**self.options)
        if self.unopened:
            model = model_from_bytes(self.unopened.content)
            classes = np.arange(model.outputs[0].shape[-1])
            backbone = BACKBONES.get(self.options["backbone"])
            blocks = pd.DataFrame(self.unopened.blocks)
            classifier.adopt(model, classes, blocks, litert=bool(backbone and backbone.litert))
        return classifier

    def head(self, mixing: np.ndarray | None = None) -> Head:
        if self.compiled:
            head = self.compiled.head
        else:
            head = Head.of(self.classifier.model_, self.options["channel_pooling"])
        return head if mixing is None else head.mixed(mixing)

    def replace_head(self, head: Head) -> None:
        self.compiled = None
        head.assign_to(self.classifier.model_)

    def feature_batches(self, images: Any) -> Iterator[np.ndarray]:
        return (self.compiled or self.classifier).feature_batches(images)

    def exact_maps(self, images: np.ndarray, mixing: np.ndarray | None = None) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        if self.compiled and self.compiled.cell_maps.size:
            return self.compiled.exact_maps(images, self.head(mixing))
        return self.readout(mixing).exact_maps(images)

    def readout(self, mixing: np.ndarray | None) -> Readout:
        """What computes the maps of any method, with Keras."""
        n_sets = len(self.head().kernel)
        if mixing is None and n_sets > 1:
            mixing = np.eye(n_sets)
        return Readout(self.classifier.model_, mixing, self.from_format_1)

    def hand_out(self) -> Any:
        """The Keras model, for the user to keep and to train."""
        from transfer.support import keras, seeded_layers, weights_digest

        classifier = self.classifier
        if self.weights_digest is None:
            if classifier.trainable == "head":  # whose layers other folds' models may share
                with seeded_layers(classifier.seed):
                    clone = keras.models.clone_model(classifier.model_)
                clone.set_weights(classifier.model_.get_weights())
                classifier.model_ = clone
            self.weights_digest = weights_digest(classifier.model_.weights)
        return classifier.model_

    def notice_training(self) -> bool:
        """Whether the user has changed the weights since the last look."""
        if self.weights_digest is None:
            return False
        from transfer.support import weights_digest

        digest = weights_digest(self.classifier.model_.weights)
        if digest == self.weights_digest:
            return False
        self.weights_digest, self.compiled, self.was_changed = digest, None, True
        return True

    def with_shuffled_weights(self, seed: int) -> "ImageNetwork":
        """A network of the same shape that has learned nothing."""
        from transfer.explain import with_shuffled_weights

        trained, shuffled = self.classifier, ImageNetwork(self.options)
        shuffled.classifier, shuffled.from_format_1 = copy.copy(trained), self.from_format_1
        model = with_shuffled_weights(trained.model_, seed)
        shuffled.classifier.adopt(model, trained.classes_, trained.summary(), litert=False)
        return shuffled

    def export(self, litert: bool) -> tuple[dict[str, bytes], dict[str, np.ndarray]]:
        """Its files and arrays in a model file; with ``litert``, the compiled form too."""
        files = {"network.keras": model_to_bytes(self.classifier.model_)}
        if not litert:
            return files, {}
        compiled = self.compiled or Compiled.of(self.classifier.model_, self.head())
        return {**files, "network.tflite": compiled.trunk.flatbuffer}, compiled.arrays()

    def restore(
        self,
        files: Mapping[str, bytes],
        arrays: Mapping[str, np.ndarray],
        blocks: list[dict[str, Any]],
    ) -> None:
        """The inverse of :meth:`export`."""
        self.unopened = Unopened(files["network.keras"], blocks)
        if "network.tflite" in files:
            pooling = self.options["channel_pooling"]
            self.compiled = Compiled.from_stored(files["network.tflite"], arrays, pooling)
        else:
            _ = self.classifier  # so that a damaged network is found out while its file is open
