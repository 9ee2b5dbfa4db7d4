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

from transfer.backbones import Trainable, Trunk, backbone_name, build_trunk, default_backbone
from transfer.head import Head, Pooling, trunk_of
from transfer.inference import FeatureExtractor, shared_extractor
from transfer.support import (
    Images,
    check_count,
    check_option,
    idle_settings,
    keras,
    shared,
    warn_of_idle_settings,
    weights_digest,
)
from transfer.training import (
    STARTS,
    Batches,
    Examples,
    HeadSolver,
    Schedule,
    Top,
    check_penalty,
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
    backbone : str or keras.Model, optional
        One of :func:`list_backbones`, a timm checkpoint on the hub such as ``"timm/resnet34.a1_in1k"``,
        or a model that ends in a feature map and brings its own weights. By default ``"resnet18"``,
        or ``"efficientnet-lite0"`` where other arguments name its blocks, layer numbers, or a file of
        Keras weights.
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
    undo : bool or "strict"
        Whether to go back to the start if that has the lower Brier score on the validation samples:
        by more than one standard error, or with ``"strict"`` by any amount.

    Attributes
    ----------
    model_ : keras.Model
        A flat model from one image to logits. With several views it has an output for each, and
        a sample's logits are the sum of each view's own output. With ``keep_channels`` it has such
        outputs for each channel in turn, and the channels' logits are averaged. If you train it
        further, predictions follow.
    classes_ : array
    weights_loaded_ : bool
        False for random weights, and for a backbone of your own that ignores ``weights``.
    weights_built_in_ : bool
        Whether such a backbone's function gives it weights that are not drawn at random.
    penalty_ : float
        The penalty that the head was last solved with.
    history_ : list of dict
        Loss and accuracy of each epoch; empty for ``trainable="head"``. ``kept`` is 1 for the epoch
        that the model is from, and 0 throughout if fine-tuning was undone.
    """

    _extractor: FeatureExtractor | None
    _digest_of_snapshot: bytes
    # For pickles from before these settings.
    keep_rows: bool | Sequence[bool] = False
    keep_channels: bool = False
    margin: tuple[int, int] = (0, 0)
    undo: bool | str = True

    def __init__(
        self,
        backbone: Any = None,
        weights: str | Path | None = "imagenet",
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
        undo: bool | str = True,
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
        refuse_scope()
        images = Images(X)
        classes, labels, weights = encode_labels(y, len(images), self.class_weight, sample_weight)
        check_penalty(self.penalty)
        check_option("start", self.start, STARTS)
        check_option("value of undo", self.undo, (True, False, "strict"))
        schedule = Schedule.from_settings(self.get_params(), self.seed)
        trunk = self._build(self.weights, images.image_shape)
        tunes = bool(trunk.model.trainable_weights)
        self._warn_of_idle_settings(callbacks)
        fraction = self.validation if tunes else 0
        examples = Examples(
            labels, weights, *split_rows(labels, groups, validation, fraction, self.seed)
        )
        n_sets = images.n_channels if self.keep_channels else 1
        shape = n_sets, images.n_views, trunk.model.output_shape[-1], len(classes)
        start = Head.random(shape, self.seed, self.channel_pooling)
        head = HeadSolver(start, trunk, images, examples, self.penalty, self._averaged(images))
        model = head.model

        extractor, self.history_ = None, []
        if not tunes:
            extractor = shared(trunk.model, lambda: shared_extractor(trunk.model, trunk.litert))
            head.solve(head.read(extractor.stream(images)), examples.training_rows, spares=False)
        elif self.start == "random":
            top = Top(model, images)
            batches = Batches(top.inputs, labels, weights, examples.held, schedule)
            self.history_ = train(model, top.model, batches, schedule, callbacks)
            head.tie_averaged_views()
        else:
            refits = validation is None if refit is None else refit
            self.history_ = fine_tune(
                head, images, schedule, callbacks, refits=refits, undo=self.undo
            )
        self.weights_loaded_, self.weights_built_in_ = trunk.weights_loaded, trunk.weights_built_in
        self.held_out_logits_, self.penalty_ = head.held_out_logits, head.penalty
        self.adopt(model, classes, trunk.table, trunk.litert, extractor)
        return self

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

    def summary(self) -> pd.DataFrame:
        """A row for each block: its layer range, parameters, how many train, and if it is pooled."""
        if hasattr(self, "model_"):
            return self._table.copy()
        # The table depends on neither the weights nor the size, so nothing need be downloaded.
        return self.plan((96, 96, 3))[0]

    def plan(self, image_shape: tuple[int, ...]) -> tuple[pd.DataFrame, int]:
        """Without any download: :meth:`summary`, and how many features the head would read."""
        trunk = self._build(None, image_shape)
        return trunk.table, trunk.model.output_shape[-1]

    def load_weights(self, image_shape: tuple[int, ...]) -> None:
        """Fetch and read the backbone's weights now, so that a fault in them shows before ``fit``."""
        if self.weights is not None:
            self._build(self.weights, image_shape)

    def contributions(self, X: Any) -> np.ndarray:
        """What each channel and view adds to the logits: (n, channels, views, n_classes)."""
        return self._head.contributions(self.channel_logits(X))

    logit_shares = contributions  # the name under which it was released

    def channel_logits(self, X: Any) -> np.ndarray:
        """The same before the channels are weighted and pooled."""
        check_is_fitted(self)
        images = Images(X)
        head = self._head
        expected = (head.kernel.shape[1], *self.model_.input_shape[1:])
        given = (images.n_views, *images.image_shape)
        if given != expected:
            raise ValueError(
                f"The model was fitted on (views, height, width, 3) = {expected}, not {given}."
            )
        return np.concatenate([head.view_logits(batch) for batch in self.feature_batches(X)])

    @property
    def head_(self) -> tuple[np.ndarray, np.ndarray]:
        """The head's kernel (n_outputs, n_features, n_classes), and its bias."""
        head = self._head
        return head.kernel.reshape(-1, *head.kernel.shape[2:]), head.bias.mean(axis=0)

    @property
    def _head(self) -> Head:
        return Head.of(self.model_, self.channel_pooling)

    def feature_batches(self, X: Any) -> Iterator[np.ndarray]:
        """What the head reads, a batch (n, channels, views, n_features) at a time."""
        digest = self._trunk_digest()
        if self._extractor is None or digest != self._digest_of_snapshot:
            self._extractor = FeatureExtractor(trunk_of(self.model_), self._litert)
            self._digest_of_snapshot = digest
        return (batch for _, batch in self._extractor.stream(Images(X)))

    def features(self, X: Any) -> np.ndarray:
        """What the head reads, with the views side by side: (n, channels, n_features)."""
        features = np.concatenate(list(self.feature_batches(X)))
        return features.reshape(*features.shape[:2], -1)

    def replace_head(self, kernel: np.ndarray, bias: np.ndarray) -> None:
        """Give the head these weights, shaped to suit :meth:`features`."""
        head = self._head
        biases = np.broadcast_to(bias, head.bias.shape)
        Head(kernel.reshape(head.kernel.shape), biases).assign_to(self.model_)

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
        top = Top(self.model_, Images(X))
        batches = Batches(top.inputs, y, weights, np.zeros(len(y), bool), schedule)
        train(self.model_, top.model, batches, schedule)
        self.adopt(self.model_, self.classes_, self._table, self._litert)

    def _trunk_digest(self) -> bytes:
        below = (
            layer for layer in self.model_.layers if layer.name not in self.model_.output_names
        )
        return weights_digest(weight for layer in below for weight in layer.weights)

    def _trains_batch_norm(self) -> bool:
        return self.weights is None if self.train_batch_norm is None else self.train_batch_norm

    def _build(self, weights: str | Path | None, image_shape: tuple[int, ...]) -> Trunk:
        layers = self.trainable, self.pool, self._trains_batch_norm()
        if self.backbone is None:
            name = default_backbone(self.weights, self.trainable, self.pool, self.last_block)
        else:
            name = backbone_name(self.backbone)
        # Only random weights and training depend on the seed.
        seed = self.seed if weights is None or self.trainable != "head" else 0
        arguments = name, weights, image_shape, *layers, seed, self.last_block, self._pooling()
        if self.trainable != "head":
            return build_trunk(*arguments)
        key = "trunk", repr(arguments), keras.config.dtype_policy().name
        return shared(key, lambda: build_trunk(*arguments))

    def _pooling(self) -> Pooling:
        if np.shape(self.margin) != (2,):
            raise ValueError(
                f"margin is two numbers of pixels, such as (0, 8), not {self.margin!r}."
            )
        for pixels in self.margin:
            check_count("margin", pixels, least=0)
        return Pooling(bool(np.any(self.keep_rows)), (self.margin[0], self.margin[1]))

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
        warn_of_idle_settings(
            [*changed, "callbacks"] if callbacks else changed, idle_settings(settings)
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
        self._table, self._litert = table, litert
        self._extractor, self._digest_of_snapshot = extractor, self._trunk_digest()

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_extractor": None}
