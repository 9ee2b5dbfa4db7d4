"""The scikit-learn classifier that ties backbone, freezing, head and fine-tuning together."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from transfer.backbones import (
    Trainable,
    Trunk,
    add_heads,
    build_trunk,
    default_backbone,
    heads_of,
    set_heads,
    trunk_of,
)
from transfer.inference import FeatureExtractor, trunk_extractor
from transfer.support import (
    Images,
    check_option,
    check_positive,
    keras,
    own_logits,
    pooled_shares,
    shared,
    warn_of_idle_settings,
)
from transfer.training import (
    STARTS,
    Examples,
    HeadSolver,
    Schedule,
    above_frozen,
    encode_labels,
    fine_tune,
    refuse_scope,
    split_rows,
    train,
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
    backbone : str, optional
        One of :func:`list_backbones`. By default ``"resnet18"``, or ``"efficientnet-lite0"`` where
        other arguments name its blocks, layer numbers, or a file of Keras weights.
    weights : "imagenet", path or None
        A path is a Keras weights file, or for the ResNets and Lite0 also a safetensors file or its
        folder. None means random weights.
    trainable : str, list of str, slice or range
        ``"head"``, ``"lower"``, ``"upper"``, ``"all"``, block names, or a range of layer numbers
        such as ``"100:"``.
    pool : str or list of str
        The blocks whose mean activations the head reads: ``"last"``, ``"early"`` (the first
        half), ``"all"`` or block names. Blocks above these are dropped, unless they train, in which
        case the highest that trains is pooled too.
    penalty : float
        Strength of the ridge penalty on the head, relative to the number of features.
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

    Attributes
    ----------
    model_ : keras.Model
        A flat model from one image to logits. With several views it has an output for each, and
        a sample's logits are the sum of each view's own output. Predictions use a snapshot of it,
        so later changes to it do not reach them.
    classes_ : array
    history_ : list of dict
        Loss and accuracy of each epoch; empty for ``trainable="head"``. ``kept`` is 1 for the epoch
        that the model is from, and 0 throughout if fine-tuning was undone.
    """

    _extractor: FeatureExtractor | None
    head_: tuple[np.ndarray, np.ndarray]

    def __init__(
        self,
        backbone: str | None = None,
        weights: str | Path | None = "imagenet",
        trainable: Trainable = "head",
        *,
        pool: str | Sequence[str] = "last",
        penalty: float = 0.1,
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

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        validation: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        refit: bool | None = None,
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
        """
        refuse_scope()
        images = Images(X)
        classes, labels, weights = encode_labels(y, len(images), self.class_weight, sample_weight)
        check_positive("penalty", self.penalty)
        check_option("start", self.start, STARTS)
        schedule = Schedule.from_settings(self.get_params(), self.seed)
        trunk = self._build(self.weights, images.image_shape)
        tunes = bool(trunk.model.trainable_weights)
        if not tunes:
            self._warn_of_idle_settings()
        share = self.validation if tunes else 0
        examples = Examples(
            labels, weights, *split_rows(labels, groups, validation, share, self.seed)
        )
        model = add_heads(trunk.model, images.n_views, len(classes), self.seed)
        head = HeadSolver(model, trunk, examples, self.penalty, self.channel_pooling)

        extractor, self.history_ = None, []
        if not tunes:
            extractor, rows = trunk_extractor(trunk), examples.training_rows
            head.solve(head.read(extractor.stream(images)), rows)
        elif self.start == "random":
            rest, inputs = above_frozen(model, images)
            self.history_ = train(rest, inputs, labels, weights, examples.held, schedule)
        else:
            refits = validation is None if refit is None else refit
            self.history_ = fine_tune(head, images, schedule, refits)
        self.held_out_logits_ = head.held_out_logits
        self.adopt(model, classes, trunk.table, trunk.litert, extractor)
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Logits (n, n_classes), or for two classes the second's log-odds (n,)."""
        logits = self.predict_logits(X)
        return logits[:, 1] - logits[:, 0] if len(self.classes_) == 2 else logits

    def predict_logits(self, X: Any) -> np.ndarray:
        """The scores before softmax, shape (n, n_classes)."""
        return self.logit_shares(X).sum(axis=(1, 2))

    def predict_proba(self, X: Any) -> np.ndarray:
        """Probabilities, shape (n, n_classes), in the order of ``classes_``."""
        return softmax(self.predict_logits(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each sample."""
        best = self.predict_logits(X).argmax(axis=1)
        return self.classes_[best]

    def summary(self) -> pd.DataFrame:
        """A row for each block: its layer range, parameters, how many train, and if it is pooled."""
        if hasattr(self, "model_"):
            return self._table.copy()
        # The table depends on neither the weights nor the size, so nothing need be downloaded.
        return self._build(None, (96, 96, 3)).table

    def load_weights(self, image_shape: tuple[int, ...]) -> None:
        """Fetch and read the backbone's weights now, so that a fault in them shows before ``fit``."""
        if self.weights is not None:
            self._build(self.weights, image_shape)

    def logit_shares(self, X: Any) -> np.ndarray:
        """What each channel and view adds to the logits: (n, channels, views, n_classes)."""
        return pooled_shares(self.channel_logits(X), self.channel_pooling)

    def channel_logits(self, X: Any) -> np.ndarray:
        """The same before the channels are weighted and pooled."""
        check_is_fitted(self)
        images = Images(X)
        kernel, bias = self.head_
        expected = (len(kernel), *self.model_.input_shape[1:])
        if (given := (images.n_views, *images.image_shape)) != expected:
            raise ValueError(
                f"The model was fitted on (views, height, width, 3) = {expected}, not {given}."
            )
        return np.concatenate(
            [own_logits(found, kernel, bias) for _, found in self._stream(images)]
        )

    def _stream(self, images: Images) -> Iterator[tuple[slice, np.ndarray]]:
        if self._extractor is None:
            self._extractor = FeatureExtractor(trunk_of(self.model_), self._litert)
        return self._extractor.stream(images)

    def features(self, X: Any) -> np.ndarray:
        """What the head reads, with the views side by side: (n, channels, n_features)."""
        features = np.concatenate([batch for _, batch in self._stream(Images(X))])
        return features.reshape(*features.shape[:2], -1)

    def replace_head(self, kernel: np.ndarray, bias: np.ndarray) -> None:
        """Give the head these weights, shaped to suit :meth:`features`."""
        set_heads(self.model_, kernel.reshape(self.head_[0].shape), bias)
        self.head_ = heads_of(self.model_)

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
        rest, inputs = above_frozen(self.model_, Images(X))
        train(rest, inputs, y, weights, np.zeros(len(y), bool), schedule)
        self.adopt(self.model_, self.classes_, self._table, self._litert)

    def _trains_batch_norm(self) -> bool:
        return self.weights is None if self.train_batch_norm is None else self.train_batch_norm

    def _build(self, weights: str | Path | None, image_shape: tuple[int, ...]) -> Trunk:
        layers = self.trainable, self.pool, self._trains_batch_norm()
        name = self.backbone or default_backbone(
            self.weights, self.trainable, self.pool, self.last_block
        )
        # Only random weights and training depend on the seed.
        seed = self.seed if weights is None or self.trainable != "head" else 0
        arguments = name, weights, image_shape, *layers, seed, self.last_block
        if self.trainable != "head":
            return build_trunk(*arguments)
        return shared(("trunk", repr(arguments)), lambda: build_trunk(*arguments))

    def _warn_of_idle_settings(self) -> None:
        defaults = TransferClassifier().get_params()
        warn_of_idle_settings(
            key for key, value in self.get_params().items() if value != defaults[key]
        )

    def adopt(
        self,
        model: keras.Model,
        classes: np.ndarray,
        table: pd.DataFrame,
        litert: bool,
        extractor: FeatureExtractor | None = None,
    ) -> None:
        """Become the fitted classifier of ``model``, fresh from training or from a file."""
        self.model_, self.classes_ = model, classes
        self.head_, self._table, self._litert = heads_of(model), table, litert
        self._extractor = extractor

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_extractor": None}
