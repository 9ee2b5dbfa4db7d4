"""The owner of a network: its weights, head, training, prediction, maps and saving.

What needs TensorFlow is reached through its package, whose names load on first use. So a network
that was saved in compiled form predicts without it.
"""

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from transfer import backbones, explain, inference, support, training
from transfer import head as heads
from transfer._compiled import Compiled
from transfer.backbones import BACKBONES, DEFAULT_BACKBONE, NO_NETWORK, Trainable, backbone_name
from transfer.explain import Average, maps_over_outputs
from transfer.head import Head, trunk_of
from transfer.support import Images, arrays_from_bytes, arrays_to_bytes, check_option, shared
from transfer.training import STARTS, Schedule, check_penalty, encode_labels, split_rows

Mixing = np.ndarray | None
_LEFT_BY_A_FIT = (
    *("_compiled", "_keras_file", "_digest", "_was_changed", "_even_maps"),
    *("_average", "_average_images", "_moments", "_background_images"),
)


class TransferClassifier(ClassifierMixin, BaseEstimator):
    """A pretrained network with a new linear head, fine-tuned as deeply as asked.

    The head is fitted first, on frozen features. Unless ``trainable`` is ``"head"``, the chosen
    layers and the head then train together. If the validation samples say that this did harm, it
    is undone, with a warning.

    Images hold 0 to 255, in one of three shapes: ``(n, height, width, 3)``; ``(n, views, height,
    width, 3)``, where the views share the backbone and each has its own head weights; or ``(n,
    channels, views, height, width, 3)``, where any number of channels is pooled.

    Parameters
    ----------
    backbone : str, keras.Model or None
        One of :func:`list_backbones`, a network of ``keras.applications`` such as ``"MobileNetV2"``, a
        timm checkpoint on the hub such as ``"timm/resnet34.a1_in1k"``, or a model that ends in a feature
        map and brings its own weights. With None there is no network, and the head reads the mean
        colour of each band of rows.
    weights : "imagenet", path, keras.Model or None
        A path is a Keras weights file, or for the networks from the hub also a safetensors file or its
        folder. A model is the ``model_`` of a classifier with this backbone. None means random weights.
    trainable : str, list of str, slice or range
        ``"head"``, ``"lower"``, ``"upper"``, ``"all"``, block names, or a range of blocks or of
        layer numbers, such as ``"block6a:"`` or ``"100:"``.
    pool : str or list of str
        The blocks whose mean activations the head reads: ``"last"``, ``"early"`` (the first
        half), ``"all"`` or block names. Blocks above these are dropped, unless they train, in which
        case the highest that trains is pooled too.
    penalty : float or "auto"
        Strength of the ridge penalty on the head, relative to the number of features. ``"auto"``
        picks it on training groups that are held out in turn.
    epochs, batch_size, learning_rate
        Of fine-tuning, with AdamW.
    validation : float
        Share of the training groups set aside to judge fine-tuning; 0 keeps the last epoch.
    patience : int
        Epochs without a lower validation loss before training stops.
    class_weight : "balanced", dict or None
    focal_gamma, label_smoothing : float
        Fine-tuning minimises the smoothing focal loss, which with both at 0 is cross-entropy.
    train_batch_norm : bool, optional
        Whether BatchNorm in trainable layers trains and updates its statistics. By default only
        with random weights.
    seed : int
    steps_per_epoch : int, optional
        An epoch is so many batches, drawn by the samples' weights, in place of one pass over all.
    warmup : float, optional
        The rate rises over this share of the steps, and then falls to zero as a cosine; the last
        epoch is kept. By default the rate is constant.
    weight_decay : float
        Each step shrinks the kernels by this times the rate.
    layer_decay : float
        The rate of the lowest layers that train, as a share of the head's.
    channel_pooling : {"mean", "attention"}
        Under attention, the few channels that speak most for the last class carry the verdict.
    last_block : str, optional
        The network is cut after this block, and ``trainable`` and ``pool`` refer to what is left.
        ``"stage3"`` cuts any network where it has worked on the image halved three times.
    start : {"solved", "random"}
        The head that fine-tuning starts from. A random one is not compared with the outcome.
    keep_rows : bool, or a list with one for each view
        Whether the head averages from left to right only, so that it knows at which height
        something lies.
    keep_channels : bool
        Whether each channel has head weights of its own. Channels must then keep their order.
    margin : (int, int)
        Pixels that are mirrored above and below each image, and to its left and right, so that the
        network's padding leaves no marks on it. The head does not read them.
    undo : bool
        Whether to go back to the start if its Brier score on the validation samples is lower by more
        than one standard error, and by more than 0.02.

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

    # A "mixing" (n_channels, n_sets) says which of the head's sets of weights each channel gets.
    # None stands for the channels that were learned.

    _compiled: Compiled | None = None
    _extractor: Any = None
    _keras_file = b""  # of a model that has not been opened yet
    _digest: bytes | None = None  # of the weights as last seen, once the user holds the model
    _was_changed = False  # by that user
    _even_maps = False  # whether each cell of an exact map gets an equal share of the image
    _average: Average | None = None
    _average_images: Images | None = None
    _moments: np.ndarray | None = None  # of the first class's features
    _background_images: Images | None = None

    def __init__(
        self,
        backbone: Any = DEFAULT_BACKBONE,
        weights: Any = "imagenet",
        trainable: Trainable = "head",
        *,
        pool: str | Sequence[str] = "last",
        penalty: float | str = 0.1,
        epochs: int = 10,
        batch_size: int = 32,
        learning_rate: float = 1e-4,
        validation: float = 0.15,
        patience: int = 3,
        class_weight: str | dict[Any, float] | None = "balanced",
        focal_gamma: float = 0.0,
        label_smoothing: float = 0.0,
        train_batch_norm: bool | None = None,
        seed: int = 0,
        steps_per_epoch: int | None = None,
        warmup: float | None = None,
        weight_decay: float = 0.0,
        layer_decay: float = 1.0,
        channel_pooling: str = "mean",
        last_block: str | None = None,
        start: str = "solved",
        keep_rows: bool | Sequence[bool] = False,
        keep_channels: bool = False,
        margin: tuple[int, int] = (0, 0),
        undo: bool = True,
    ) -> None:
        self.backbone = backbone
        self.weights = weights
        self.trainable = trainable
        self.pool = pool
        self.penalty = penalty
        self.epochs = epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.validation = validation
        self.patience = patience
        self.class_weight = class_weight
        self.focal_gamma = focal_gamma
        self.label_smoothing = label_smoothing
        self.train_batch_norm = train_batch_norm
        self.seed = seed
        self.steps_per_epoch = steps_per_epoch
        self.warmup = warmup
        self.weight_decay = weight_decay
        self.layer_decay = layer_decay
        self.channel_pooling = channel_pooling
        self.last_block = last_block
        self.start = start
        self.keep_rows = keep_rows
        self.keep_channels = keep_channels
        self.margin = margin
        self.undo = undo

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
        images = Images(X)
        classes, labels, weights = encode_labels(y, len(images), self.class_weight, sample_weight)
        check_penalty(self.penalty)
        check_option("start", self.start, STARTS)
        check_option("value of undo", self.undo, (True, False))
        schedule = Schedule.from_settings(self.get_params(), self.seed)
        trunk = self._build(self.weights, images.image_shape)
        tunes = bool(trunk.model.trainable_weights)
        self._warn_of_idle_settings(callbacks)
        groups, held = split_rows(labels, groups, validation, self.validation * tunes, self.seed)
        examples = training.Examples(labels, weights, groups, held)
        n_sets = images.n_channels if self.keep_channels else 1
        shape = n_sets, images.n_views, trunk.model.output_shape[-1], len(classes)
        start = Head.random(shape, self.seed, self.channel_pooling)
        averaged = self._averaged(images)
        solver = training.HeadSolver(start, trunk, images, examples, self.penalty, averaged)

        extractor, history = None, []
        if not tunes:
            extractor = shared(
                trunk.model, lambda: inference.shared_extractor(trunk.model, trunk.litert)
            )
            features = solver.read(extractor.stream(images))
            solver.solve(features, examples.training_rows, spares=False)
        elif self.start == "random":
            top = training.Top(solver.model, images)
            batches = top.batches(examples, schedule)
            history = training.train(solver.model, top.model, batches, schedule, callbacks)
            solver.tie_averaged_views()
        else:
            refits = validation is None if refit is None else refit
            history = training.fine_tune(
                solver, images, schedule, callbacks, refits=refits, undo=self.undo
            )
        for name in set(vars(self)) & set(_LEFT_BY_A_FIT):
            delattr(self, name)
        self._model, self._table, self._extractor = solver.model, trunk.table, extractor
        self.classes_, self.history_ = classes, history
        n_images = self.batch_size * images.n_views
        self.channels_per_step_ = (
            training.channels_per_step(solver.model, n_images) if tunes else None
        )
        self.weights_loaded_, self.weights_built_in_ = trunk.weights_loaded, trunk.weights_built_in
        self.held_out_logits_, self.penalty_ = solver.held_out_logits, solver.penalty
        return self

    def try_frozen(
        self, X: Any, y: np.ndarray, groups: np.ndarray, **changes: Any
    ) -> tuple[float, float]:
        """The frozen network's loss and its share of errors, on groups that are held out in turn."""
        _, labels, weights = encode_labels(y, len(y), self.class_weight)
        frozen = copy.copy(self).set_params(trainable="head", **changes)
        with warnings.catch_warnings(action="ignore", category=support.IdleSettingWarning):
            logits = frozen.fit(X, y, groups).held_out_logits_
        losses = -log_softmax(logits, axis=1)[np.arange(len(y)), labels]
        loss, errors = np.average([losses, logits.argmax(axis=1) != labels], 1, weights)
        return float(loss), float(errors)

    def load_weights(self, image_shape: tuple[int, ...]) -> None:
        """Fetch and read the backbone's weights now, so that a fault in them shows before ``fit``."""
        if self.weights is not None:
            self._build(self.weights, image_shape)

    def remember(self, average: Any, background: Any = None) -> None:
        """Keep some images, which are run through the network only once they are needed.

        :meth:`evidence` is measured from their ``average``, and :meth:`align` aims at the
        ``background``, which are images of the first class.
        """
        self._average, self._average_images = None, Images(average)
        if background is not None:
            self._moments, self._background_images = None, Images(background)

    # Adapting to other data.

    def align(self, X: Any, live: np.ndarray, mixing: Mixing = None) -> None:
        """Change the head as if the features of ``X`` were scaled to those of the background.

        ``live`` (n, channels) marks the channels that count.
        """
        source = self._background_moments()
        if source is None:
            raise ValueError("This model lacks the training features' moments: train it again.")
        features = np.concatenate(list(self._feature_batches(X)))
        counts = self.channel_weights(X, live, mixing)
        head, self._moments = training.aligned_head(
            self.head(), self.head(mixing), source, features, counts
        )
        self._background_images = None
        self._replace_head(head)

    def correct_head(
        self, X: Any, y: np.ndarray, weights: np.ndarray, live: np.ndarray, mixing: Mixing = None
    ) -> None:
        """Move the head as little as will suit the class numbers ``y``, with a weight for each sample."""
        counts, done = self.channel_weights(X, live, mixing), 0

        def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            nonlocal done
            for features in self._feature_batches(X):
                done += len(features)
                yield features, counts[done - len(features) : done]

        spelled_out = self._spelled_out(mixing, live.shape[1])
        self._replace_head(training.corrected_head(self.head(), spelled_out, parts(), y, weights))

    def train_further(self, X: Any, y: np.ndarray, weights: np.ndarray, epochs: int) -> None:
        """Go on fine-tuning on class numbers ``y``, with a weight for each sample.

        A rate that has fallen to zero rises only to a tenth of its peak again, and an epoch of
        drawn batches shrinks to suit the samples. Else a few would wipe out what was learned.
        """
        changes: dict[str, Any] = {"epochs": epochs}
        if self.warmup is not None:
            changes["learning_rate"] = self.learning_rate / 10
        if self.steps_per_epoch:
            changes["steps_per_epoch"] = min(self.steps_per_epoch, 10 + len(y) // self.batch_size)
        schedule = Schedule.from_settings({**self.get_params(), **changes}, self.seed)
        top = training.Top(self._model, Images(X))
        examples = training.Examples(y, weights, np.arange(len(y)), np.zeros(len(y), bool))
        training.train(self._model, top.model, top.batches(examples, schedule), schedule)
        self._forget_old_weights()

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
        return self.head(mixing).contributions(self._view_logits(X, mixing))

    def channel_weights(self, X: Any, live: np.ndarray, mixing: Mixing = None) -> np.ndarray:
        """How much each channel counts, shape (n, channels); one that is not ``live`` not at all."""
        weights = 1.0 * live
        if self.channel_pooling != "mean":
            weights *= self.head().channel_weights(self._view_logits(X, mixing))
        return weights / weights.sum(axis=1, keepdims=True)

    def features(self, X: Any) -> np.ndarray:
        """What the head reads, with the views side by side: (n, channels, n_features)."""
        features = np.concatenate(list(self._feature_batches(X)))
        return features.reshape(*features.shape[:2], -1)

    # Maps. Their first axes are (n, channels, views), and their last the image's height and width.

    def evidence(
        self, X: Any, mixing: Mixing = None, factor: float = 1.0, offsets: Any = 0.0
    ) -> tuple[np.ndarray, float]:
        """The signed, exact map of every class, measured from the average that was remembered.

        A channel's maps and the number that comes with them add up to its logit, once that is
        calibrated by ``factor`` and ``offsets``.
        """
        average, logit = self._measured_average().baseline(self.head(), factor, offsets)
        maps = self._exact_maps(Images(X)[:], mixing)
        maps *= factor
        maps -= average if mixing is None else np.tensordot(mixing, average, axes=1)
        return maps, logit

    def maps(
        self, X: Any, classes: np.ndarray, mixing: Mixing = None, **options: Any
    ) -> np.ndarray:
        """The map of one class for each sample; ``options`` are those of :func:`importance_maps`."""

        def run(flat: np.ndarray, output: int) -> np.ndarray:
            asked = classes.repeat(len(flat) // len(classes))
            return explain.importance_maps(self._model, flat, asked, output=output, **options)

        pixels = Images(X)[:]
        # share_of_layer says what the warning would.
        with warnings.catch_warnings(action="ignore", category=explain.PartialMapWarning):
            return maps_over_outputs(pixels, self._spelled_out(mixing, pixels.shape[1]), run)

    def feature_maps(self, image: np.ndarray, layer: str) -> np.ndarray:
        """What a layer or a block makes of one image: (filters, height, width), enlarged to it."""
        return explain.feature_maps(self._model, image, self.layer_named(layer))

    def layer_named(self, name: str) -> str:
        """The name of a layer that gives a feature map; for a block of :meth:`summary`, of its last."""
        if name in self.map_layers():
            return name
        blocks = self._table["block"].tolist()
        last = max(backbones.matching_blocks(name, blocks, self.map_layers()), key=blocks.index)
        stop = self._table["layers"][blocks.index(last)].partition(":")[2]
        return explain.last_map_before(self._model, int(stop))

    def map_layers(self) -> list[str]:
        """The names of the layers that give feature maps, from the image upwards."""
        spatial = (layer for layer in self._model.layers[1:] if len(layer.output.shape) == 4)
        return [layer.name for layer in spatial if not heads.serves_the_head(layer)]

    def last_map_layer(self) -> str:
        """The name of the layer that Grad-CAM was made for."""
        return explain.features_fed_by(self._model, None)[0]

    def share_of_layer(self, X: Any, layer: str | None, mixing: Mixing = None) -> tuple[str, float]:
        """A layer's name, and the share of the evidence in ``X`` that passes through it."""
        name, is_fed = explain.features_fed_by(self._model, layer)
        if is_fed.all():
            return name, 1.0
        parts, mixing = self._feature_batches(X), self._spelled_out(mixing, Images(X).n_channels)
        return name, self._measured_average().share_of(is_fed, parts, self.head(), mixing)

    def mean_image(self) -> np.ndarray:
        """That of the images that were remembered, shape (views, height, width, 3)."""
        return self._measured_average().image

    def with_shuffled_weights(self, seed: int) -> Self:
        """A classifier of the same shape that has learned nothing."""
        shuffled = copy.copy(self)
        shuffled._model = explain.with_shuffled_weights(self._model, seed)
        shuffled._digest = shuffled._compiled = shuffled._extractor = None
        return shuffled

    # The network itself.

    @property
    def model_(self) -> Any:
        """A flat Keras model from one image to logits. If you train it, predictions and maps follow.

        With several views it has an output for each, and a sample's logits are the sum of each view's
        own output. With ``keep_channels`` it has such outputs for each channel in turn, and the
        channels' logits are averaged.
        """
        check_is_fitted(self)
        if self._digest is None:
            if self.trainable == "head":  # whose layers the models of other folds may share
                with support.seeded_layers(self.seed):
                    own = support.keras.models.clone_model(self._model)
                own.set_weights(self._model.get_weights())
                self._model = own
            self._digest = support.weights_digest(self._model.weights)
        return self._model

    @property
    def origin_(self) -> dict[str, bool]:
        """``weights_loaded_``, ``weights_built_in_``, and whether ``model_`` was changed from outside."""
        self._follow_model()
        return {
            "weights_loaded": self.weights_loaded_,
            "weights_built_in": self.weights_built_in_,
            "trained_by_hand": self._was_changed,
        }

    @property
    def n_head_parameters_(self) -> int:
        """How many weights the head has, counting a bias for each output."""
        kernel = self.head().kernel
        return int(kernel.size + kernel[:, :, 0].size)

    def head(self, mixing: Mixing = None) -> Head:
        """The head's weights."""
        self._follow_model()
        head = self._compiled.head if self._compiled else Head.of(self._model, self.channel_pooling)
        return head if mixing is None else head.mixed(mixing)

    def summary(self) -> pd.DataFrame:
        """A row for each block: its layer range, parameters, how many train, and if it is pooled."""
        if hasattr(self, "classes_"):
            return self._table.copy()
        # The table depends on neither the weights nor the size, so nothing need be downloaded.
        return self.plan((96, 96, 3))[0]

    def plan(self, image_shape: tuple[int, ...]) -> tuple[pd.DataFrame, int]:
        """Without any download: :meth:`summary`, and how many features the head would read."""
        trunk = self._build(None, image_shape)
        return trunk.table, trunk.model.output_shape[-1]

    # Saving.

    def export(self, litert: bool = False) -> tuple[dict[str, Any], dict[str, bytes]]:
        """What was learned, as plain data and named files; with ``litert``, a compiled form too."""
        arrays = self._measured_average()._asdict() if self._average or self._average_images else {}
        if (moments := self._background_moments()) is not None:
            arrays["background"] = moments
        files = {"network.keras": support.model_to_bytes(self._model)}
        if litert:
            trunk, head, cell_maps = self._compiled or Compiled.of(self._model, self.head())
            arrays |= {"kernel": head.kernel, "bias": head.bias, "cell_maps": cell_maps}
            files["network.tflite"] = trunk.flatbuffer
        state = {
            "blocks": self._table.to_dict("records"),
            "even_maps": self._even_maps,
            **self.origin_,
        }
        return state, {**files, "reference.npz": arrays_to_bytes(arrays)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes]) -> Self:
        """The inverse of :meth:`export`. The classes are then numbers."""
        arrays = arrays_from_bytes(files["reference.npz"])
        self._keras_file, self._table = files["network.keras"], pd.DataFrame(state["blocks"])
        self._even_maps, self._was_changed = state["even_maps"], state["trained_by_hand"]
        self.weights_loaded_ = state["weights_loaded"]
        self.weights_built_in_ = state["weights_built_in"]
        self._moments = arrays.get("background")
        if "image" in arrays:
            self._average = Average(*(arrays[name] for name in Average._fields))
        if "network.tflite" in files:
            head = Head(arrays["kernel"], arrays["bias"], self.channel_pooling)
            trunk = inference.LiteRT(files["network.tflite"])
            self._compiled = Compiled(trunk, head, arrays["cell_maps"])
        self.classes_ = np.arange(self.head().bias.shape[1])
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_extractor": None}

    @cached_property
    def _model(self) -> Any:
        check_is_fitted(self, "weights_loaded_")
        return support.model_from_bytes(self._keras_file)

    def _follow_model(self) -> None:
        if self._digest and self._digest != support.weights_digest(self._model.weights):
            self._was_changed = True
            self._forget_old_weights()

    def _forget_old_weights(self) -> None:
        """Drop all that was worked out from them. Where a file held no images, the mean image stands in."""
        self._compiled = self._extractor = None
        self._digest = self._digest and support.weights_digest(self._model.weights)
        if self._average and not self._average_images:
            n_sets = len(self.head().kernel)
            self._average_images = Images(self._average.image[None, None].repeat(n_sets, axis=1))
        self._average = None
        self._moments = None if self._background_images else self._moments

    def _replace_head(self, head: Head) -> None:
        head.assign_to(self._model)
        self._forget_old_weights()

    def _feature_batches(self, X: Any) -> Iterator[np.ndarray]:
        images, n_views = Images(X), self.head().kernel.shape[1]
        if self._compiled:
            return self._compiled.feature_batches(images)
        expected = (n_views, *self._model.input_shape[1:])
        if images.shape[2:] != expected:
            raise ValueError(
                f"The model was fitted on (views, height, width, 3) = {expected}, not {images.shape[2:]}."
            )
        if self._extractor is None:
            backbone = BACKBONES.get(backbone_name(self.backbone))
            litert = bool(backbone and backbone.litert)
            self._extractor = inference.FeatureExtractor(trunk_of(self._model), litert)
        return (batch for _, batch in self._extractor.stream(images))

    def _view_logits(self, X: Any, mixing: Mixing) -> np.ndarray:
        return np.concatenate(list(map(self.head(mixing).view_logits, self._feature_batches(X))))

    def _spelled_out(self, mixing: Mixing, n_channels: int) -> np.ndarray:
        if mixing is not None:
            return mixing
        return np.eye(n_channels) if self.head().keeps_channels else np.ones((n_channels, 1))

    def _exact_maps(self, pixels: np.ndarray, mixing: Mixing = None) -> np.ndarray:
        head = self.head(mixing)
        if self._compiled and self._compiled.cell_maps.size:
            return self._compiled.exact_maps(pixels, head)

        def run(flat: np.ndarray, output: int) -> np.ndarray:
            return explain.maps_of_every_class(self._model, flat, output, self._even_maps)

        mixing = self._spelled_out(mixing, pixels.shape[1])
        return maps_over_outputs(pixels, mixing, run, head.bias.shape[1:])

    def _measured_average(self) -> Average:
        self._follow_model()
        if self._average is None:
            if self._average_images is None:
                raise ValueError("Evidence is measured from an average: call remember first.")
            self._average = Average.of(self._average_images, self.features, self._exact_maps)
        return self._average

    def _background_moments(self) -> np.ndarray | None:
        self._follow_model()
        if self._moments is None and self._background_images:
            self._moments = training.moments(self.features(self._background_images))
        return self._moments

    def _build(self, weights: Any, image_shape: tuple[int, ...]) -> Any:
        statistics = self.train_batch_norm
        layers = (
            self.trainable,
            self.pool,
            self.weights is None if statistics is None else statistics,
        )
        # Only random weights and training depend on the seed.
        seed = self.seed if weights is None or self.trainable != "head" else 0
        name = backbone_name(self.backbone)
        pooling = heads.Pooling.checked(name == NO_NETWORK or self.keep_rows, self.margin)
        arguments = name, weights, image_shape, *layers, seed, self.last_block, pooling
        if self.trainable != "head":
            return backbones.build_trunk(*arguments)
        content = support.is_graph(weights) and support.model_digest(weights)
        key = "trunk", repr(arguments), content, support.keras.config.dtype_policy().name
        return shared(key, lambda: backbones.build_trunk(*arguments))

    def _averaged(self, images: Images) -> list[int]:
        """The views that do not keep their rows, where others do."""
        if np.shape(self.keep_rows) not in ((), (images.n_views,)):
            raise ValueError(
                f"keep_rows must be one value, or one for each of {images.n_views} views."
            )
        kept = np.broadcast_to(self.keep_rows, images.n_views)
        return np.flatnonzero(np.logical_not(kept) & kept.any()).tolist()

    def _warn_of_idle_settings(self, callbacks: Sequence[Any]) -> None:
        settings, defaults = self.get_params(), TransferClassifier().get_params()
        changed = [key for key, value in settings.items() if value != defaults[key]]
        given = [*changed, "callbacks"] if callbacks else changed
        support.warn_of_idle_settings(given, support.idle_settings(settings))
