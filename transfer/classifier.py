"""A scikit-learn classifier for any images: it fits, predicts, maps and saves."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from transfer import _utils, backbones, explain, training
from transfer._utils import Images, check_count
from transfer.backbones import BACKBONES, NO_NETWORK, backbone_name
from transfer.head import Head, Pooling, serves_the_head
from transfer.network import Compiled, Mixing, Network
from transfer.settings import NetworkSettings, documented, setting
from transfer.training import encode_labels, split_rows


@dataclass(eq=False, repr=False)
class TransferClassifier(NetworkSettings, ClassifierMixin, BaseEstimator):
    """A pretrained network with a new linear head, fine-tuned as deeply as asked.

    The head is fitted first, on frozen features. Unless ``trainable`` is ``"head"``, the chosen
    layers and the head then train together. If the validation samples say that this did harm, it
    is undone, with a warning.

    Images hold 0 to 255, in one of three shapes: ``(n, height, width, 3)``; ``(n, views, height,
    width, 3)``, where the views share the backbone and each has its own head weights; or ``(n,
    channels, views, height, width, 3)``, where any number of channels is pooled.

    Attributes
    ----------
    classes_ : array
    weights_loaded_ : bool
        False for random weights, and for a backbone of your own that ignores ``weights``.
    weights_built_in_ : bool
        Whether such a backbone's function gives it weights that are not drawn at random.
    penalty_ : float
        The penalty that the head was last solved with.
    channels_per_step_ : int or None
        How many channels memory allowed a step of fine-tuning; of more, it took so many at random.
    history_ : list of dict
        Loss and accuracy of each epoch; empty for ``trainable="head"``. ``kept`` is 1 for the epoch
        that the model is from, and 0 throughout if fine-tuning was undone.
    """

    _: KW_ONLY
    seed: int = setting(
        0, lambda name, value: check_count(name, value, least=0), "It fixes all that is random."
    )
    keep_rows: bool | Sequence[bool] = setting(
        False,
        None,
        "Whether the head averages from left to right only, so that it knows at which height something "
        "lies; one value, or one for each view.",
    )
    keep_channels: bool = setting(
        False,
        None,
        "Whether each channel has head weights of its own. Channels must then keep their order.",
    )
    margin: tuple[int, int] = setting(
        (0, 0),
        None,
        "Pixels that are mirrored above and below each image, and to its left and right, so that the "
        "network's padding leaves no marks on it. The head does not read them.",
    )

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        validation: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        refit: bool | None = None,
        callbacks: Sequence[Any] = (),
    ) -> Self:
        """Train on images.

        Parameters
        ----------
        X : array
            Or any object with a ``shape`` that can be indexed by sorted row numbers; it is read
            a batch at a time. If it has a method ``varied(rows, rng)``, every step of fine-tuning
            takes its images from that: fresh augmentation.
        y : array, shape (n,)
        groups : array, shape (n,), optional
            Samples of a group stay together in validation and in calibrating the head.
        validation : bool array, shape (n,), optional
            Marks the validation samples, in place of a random share.
        sample_weight : array, shape (n,), optional
            Weights within each class, whose total stays as ``class_weight`` has it.
        refit : bool, optional
            Whether the head learns the validation samples too, once they have served. By default
            it does, unless you marked them yourself.
        callbacks : list of keras.callbacks.Callback
            Fine-tuning hands them to Keras's ``fit``.
        """
        training.refuse_scope()
        self.check()
        images = Images(X)
        classes, labels, weights = encode_labels(y, len(images), self.class_weight, sample_weight)
        trunk = self.trunk(images.image_shape)
        tunes = bool(trunk.model.trainable_weights)
        self._warn_of_idle_settings(callbacks)
        groups, held = split_rows(labels, groups, validation, self.validation * tunes, self.seed)
        examples = training.Examples(labels, weights, groups, held)
        n_sets = images.n_channels if self.keep_channels else 1
        shape = n_sets, images.n_views, trunk.model.output_shape[-1], len(classes)
        start = Head.random(shape, self.seed, self.channel_pooling)
        averaged = self._averaged(images)
        solver = training.HeadSolver(start, trunk, images, examples, self.penalty, averaged)

        history = []
        if not tunes:
            extractor = trunk.extractor
            features = solver.read(extractor.stream(images))
            solver.solve(features, examples.training_rows, spares=False)
        elif self.start == "random":
            top = training.Top(solver.model, images, trunk.litert)
            batches = top.batches(examples, self, self.seed)
            history = training.train(solver.model, top.model, batches, self, callbacks)
            solver.tie_averaged_views()
            extractor = top.extractor()
        else:
            refits = validation is None if refit is None else refit
            top = training.Top(solver.model, images, trunk.litert)
            history = training.fine_tune(solver, top, self, self.seed, callbacks, refits)
            extractor = top.extractor()
        self.network_ = Network(
            solver.model, self.channel_pooling, litert=trunk.litert, extractor=extractor
        )
        self._table, self.classes_, self.history_ = trunk.table, classes, history
        n_images = self.batch_size * images.n_views
        self.channels_per_step_ = (
            training.channels_per_step(solver.model, n_images) if tunes else None
        )
        self.weights_loaded_, self.weights_built_in_ = trunk.weights_loaded, trunk.weights_built_in
        self.held_out_logits_, self.penalty_ = solver.held_out_logits, solver.penalty
        return self

    def trunk(self, image_shape: tuple[int, ...], loads: bool = True) -> Any:
        """The network below the head, with its table of blocks. Unless it ``loads``, nothing is fetched."""
        weights = self.weights if loads else None
        statistics = self.train_batch_norm
        layers = (
            self.trainable,
            self.pool,
            self.weights is None if statistics is None else statistics,
        )
        # Only random weights and training depend on the seed.
        seed = self.seed if weights is None or self.trainable != "head" else 0
        name = backbone_name(self.backbone)
        pooling = Pooling.checked(name == NO_NETWORK or self.keep_rows, self.margin)
        arguments = name, weights, image_shape, *layers, seed, self.last_block, pooling
        build = backbones.frozen_trunk if self.trainable == "head" else backbones.build_trunk
        return build(*arguments)

    # Predicting.

    def decision_function(self, X: Any) -> np.ndarray:
        """Logits (n, n_classes), or for two classes the second's log-odds (n,)."""
        logits = self.predict_logits(X)
        return logits[:, 1] - logits[:, 0] if len(self.classes_) == 2 else logits

    def predict_logits(self, X: Any) -> np.ndarray:
        """The scores before softmax, shape (n, n_classes)."""
        return self.contributions(X).sum(axis=(1, 2))

    def predict_proba(self, X: Any) -> np.ndarray:
        """Probabilities, shape (n, n_classes), in the order of ``classes_``."""
        return softmax(self.predict_logits(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each sample."""
        best = self.predict_logits(X).argmax(axis=1)
        return self.classes_[best]

    def contributions(self, X: Any, mixing: Mixing = None) -> np.ndarray:
        """What each channel and view adds to the logits: (n, channels, views, n_classes)."""
        check_is_fitted(self)
        return self.network_.head(mixing).contributions(self.network_.view_logits(X, mixing))

    def channel_weights(self, X: Any, live: np.ndarray, mixing: Mixing = None) -> np.ndarray:
        """How much each channel counts, shape (n, channels); one that is not ``live`` not at all."""
        weights = 1.0 * live
        if self.channel_pooling != "mean":
            weights *= self.network_.head().channel_weights(self.network_.view_logits(X, mixing))
        return weights / weights.sum(axis=1, keepdims=True)

    def features(self, X: Any) -> np.ndarray:
        """What the head reads, with the views side by side: (n, channels, n_features)."""
        return self.network_.features(X)

    # Maps. Their first axes are (n, channels, views), and their last the image's height and width.

    def maps(
        self, X: Any, classes: np.ndarray, mixing: Mixing = None, **options: Any
    ) -> np.ndarray:
        """The map of one class for each sample; ``options`` are those of :func:`importance_maps`."""
        options = {"method": "gradcam", "layer": None, "evenly": False, **options}
        if options["method"] == "gradcam" and self.network_.averages_only(options["layer"]):
            return self.network_.grad_cam(X, classes, mixing, options["evenly"])

        def run(flat: np.ndarray, output: int) -> np.ndarray:
            asked = classes.repeat(len(flat) // len(classes))
            return explain.importance_maps(
                self.network_.model, flat, asked, output=output, **options
            )

        pixels = Images(X)[:]
        # Reference.share_of_layer says what the warning would.
        with warnings.catch_warnings(action="ignore", category=explain.PartialMapWarning):
            return explain.maps_over_outputs(
                pixels, self.network_.spelled_out(mixing, pixels.shape[1]), run
            )

    def layer_named(self, name: str) -> str:
        """The name of a layer that gives a feature map; for a block of :meth:`summary`, of its last."""
        if name in self.map_layers():
            return name
        blocks = self._table["block"].tolist()
        last = max(backbones.matching_blocks(name, blocks, self.map_layers()), key=blocks.index)
        stop = self._table["layers"][blocks.index(last)].partition(":")[2]
        return explain.last_map_before(self.network_.model, int(stop))

    def map_layers(self) -> list[str]:
        """The names of the layers that give feature maps, from the image upwards."""
        spatial = (
            layer for layer in self.network_.model.layers[1:] if len(layer.output.shape) == 4
        )
        return [layer.name for layer in spatial if not serves_the_head(layer)]

    def last_map_layer(self) -> str:
        """The name of the layer that Grad-CAM was made for."""
        if self.network_.averages_only(None):
            return str(_utils.producer(self.network_.extractor.pools[0].input).name)
        return explain.features_fed_by(self.network_.model, None)[0]

    # The network itself.

    @property
    def model_(self) -> Any:
        """A flat Keras model from one image to logits. If you train it, predictions and maps follow.

        With several views it has an output for each, and a sample's logits are the sum of each view's
        own output. With ``keep_channels`` it has such outputs for each channel in turn, and the
        channels' logits are averaged.
        """
        check_is_fitted(self)
        return self.network_.hand_out(self.trainable == "head", self.seed)

    @property
    def origin_(self) -> dict[str, bool]:
        """``weights_loaded_``, ``weights_built_in_``, and whether ``model_`` was changed from outside."""
        self.network_.follow()
        return {
            "weights_loaded": self.weights_loaded_,
            "weights_built_in": self.weights_built_in_,
            "trained_by_hand": self.network_.was_changed,
        }

    def summary(self) -> pd.DataFrame:
        """A row for each block: its layer range, parameters, how many train, and if it is pooled."""
        if hasattr(self, "classes_"):
            return self._table.copy()
        # The table depends on neither the weights nor the size, so nothing need be downloaded.
        return self.trunk((96, 96, 3), loads=False).table

    # Saving.

    def export(
        self, litert: bool
    ) -> tuple[dict[str, Any], dict[str, bytes], dict[str, np.ndarray]]:
        """What was learned: plain data, named files and arrays; with ``litert``, a compiled form too."""
        network, arrays = self.network_, {}
        state = {
            "blocks": self._table.to_dict("records"),
            "even_maps": network.even_maps,
            **self.origin_,
        }
        files = {"network.keras": _utils.model_to_bytes(network.model)}
        if litert:
            trunk, head, cell_maps = network.compiled or Compiled.of(network.model, network.head())
            arrays = {"kernel": head.kernel, "bias": head.bias, "cell_maps": cell_maps}
            files["network.tflite"] = trunk.flatbuffer
        return state, files, arrays

    def restore(
        self, state: Mapping[str, Any], files: Mapping[str, bytes], arrays: Mapping[str, np.ndarray]
    ) -> Self:
        """The inverse of :meth:`export`. The classes are then numbers."""
        compiled, backbone = None, BACKBONES.get(backbone_name(self.backbone))
        if "network.tflite" in files:
            head = Head(arrays["kernel"], arrays["bias"], self.channel_pooling)
            compiled = Compiled(
                backbones.LiteRT(files["network.tflite"]), head, arrays["cell_maps"]
            )
        self.network_ = Network(
            files["network.keras"],
            self.channel_pooling,
            litert=bool(backbone and backbone.litert),
            compiled=compiled,
            even_maps=state["even_maps"],
            was_changed=state["trained_by_hand"],
        )
        self._table, self.weights_loaded_ = pd.DataFrame(state["blocks"]), state["weights_loaded"]
        self.weights_built_in_ = state["weights_built_in"]
        self.classes_ = np.arange(self.network_.head().bias.shape[1])
        return self

    def _averaged(self, images: Images) -> list[int]:
        """The views that do not keep their rows, where others do."""
        if np.shape(self.keep_rows) not in ((), (images.n_views,)):
            raise ValueError(
                f"keep_rows must be one value, or one for each of {images.n_views} views."
            )
        kept = np.broadcast_to(self.keep_rows, images.n_views)
        return np.flatnonzero(np.logical_not(kept) & kept.any()).tolist()

    def _warn_of_idle_settings(self, callbacks: Sequence[Any]) -> None:
        settings, defaults = self.get_params(), self.defaults()
        changed = [key for key, value in settings.items() if value != defaults[key]]
        given = [*changed, "callbacks"] if callbacks else changed
        _utils.warn_of_idle_settings(given, self.idle())


TransferClassifier.__doc__ = documented(TransferClassifier, "Parameters", TransferClassifier)
