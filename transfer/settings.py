"""The settings of a network and of its training. Each has its type, default, check and help here."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import partial
from typing import Any, ClassVar, Self

from transfer._utils import (
    check_count,
    check_fraction,
    check_not_negative,
    check_option,
    check_positive,
)
from transfer.backbones import DEFAULT_BACKBONE, Trainable
from transfer.head import CHANNEL_POOLINGS

Check = Callable[[str, Any], None]


def setting(default: Any, check: Check | None, help: str, tunes: bool = False) -> Any:
    """A field of :class:`Settings`. One that ``tunes`` does nothing while the network is frozen."""
    return field(default=default, metadata={"check": check, "help": help, "tunes": tunes})


tuning = partial(setting, tunes=True)


def one_of(*allowed: Any) -> Check:
    return lambda name, value: check_option(f"value of {name}", value, allowed)


def unless(allowed: Sequence[Any], check: Check) -> Check:
    return lambda name, value: None if value in allowed else check(name, value)


class Settings:
    """A dataclass whose fields come from :func:`setting`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {one.name: one.default for one in fields(cls)}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """From those of ``values`` that it has a field for."""
        return cls(**{name: values[name] for name in cls.defaults().keys() & values.keys()})

    def check(self) -> None:
        for one in fields(self):
            if one.metadata["check"]:
                one.metadata["check"](one.name, getattr(self, one.name))


def documented(owner: type, section: str, settings: type[Settings], inherited: bool = True) -> str:
    """The docstring of ``owner``, with a numpydoc section for these settings."""
    names = [
        name
        for name in inspect.signature(settings).parameters
        if inherited or name in settings.__annotations__
    ]
    entries = (
        f"{one.name} : default {one.default!r}\n"
        + textwrap.indent(textwrap.fill(one.metadata["help"], 100), "    ")
        for one in map(settings.__dataclass_fields__.__getitem__, names)
    )
    return "\n".join(
        [inspect.cleandoc(owner.__doc__ or ""), "", section, "-" * len(section), *entries]
    )


@dataclass(eq=False, repr=False, kw_only=True)
class Schedule(Settings):
    """How long, how fast and towards what any network trains."""

    epochs: int = tuning(10, check_count, "Passes over the training samples, with AdamW.")
    batch_size: int = tuning(32, check_count, "Samples in each step.")
    learning_rate: float = tuning(1e-4, check_positive, "The rate, or with ``warmup`` its peak.")
    validation: float = tuning(
        0.15,
        check_fraction,
        "The share of the training groups that is set aside to judge training; 0 keeps the last epoch.",
    )
    patience: int = tuning(
        3, check_count, "Epochs without a lower validation loss before training stops."
    )
    class_weight: str | dict[Any, float] | None = setting(
        "balanced", None, '``"balanced"``, a weight for each class, or None.'
    )
    focal_gamma: float = tuning(
        0.0, check_not_negative, "Above 0, the loss is focal: it counts easy samples less."
    )
    label_smoothing: float = tuning(
        0.0, check_fraction, "The share of each label that is spread over all classes."
    )
    steps_per_epoch: int | None = tuning(
        None,
        unless([None], check_count),
        "An epoch is so many batches, drawn by the samples' weights, in place of one pass over all.",
    )
    warmup: float | None = tuning(
        None,
        unless([None], check_fraction),
        "The rate rises over this share of the steps, and then falls to zero as a cosine; the last "
        "epoch is kept. With None the rate is constant.",
    )
    weight_decay: float = tuning(
        0.0, check_not_negative, "Each step shrinks the kernels by this times the rate."
    )

    def idle(self) -> dict[str, tuple[str, ...]]:
        """The settings that do nothing with the others as they are, by the reason."""
        reasons = {
            "validation is 0, so training never stops early": not self.validation,
            "with warmup the rate falls to zero, and training never stops early": self.warmup
            is not None,
        }
        return {reason: ("patience",) for reason, holds in reasons.items() if holds}


@dataclass(eq=False, repr=False)
class NetworkSettings(Schedule):
    """A pretrained network, its head, and its fine-tuning."""

    backbone: Any = setting(
        DEFAULT_BACKBONE,
        None,
        'One of ``list_backbones()``, a network of ``keras.applications`` such as ``"MobileNetV2"``, a '
        'timm checkpoint on the hub such as ``"timm/resnet34.a1_in1k"``, or a Keras model that ends in a '
        "feature map and brings its own weights. With None there is no network, and the head reads the "
        "mean colour of each band of rows.",
    )
    weights: Any = setting(
        "imagenet",
        None,
        '``"imagenet"``; None for random weights; a Keras weights file, or for the networks from the hub '
        "also a safetensors file or its folder; or the ``model_`` of a classifier with this backbone.",
    )
    trainable: Trainable = setting(
        "head",
        None,
        '``"head"``, ``"lower"``, ``"upper"``, ``"all"``, block names, or a range of blocks or of layer '
        'numbers, such as ``"block6a:"`` or ``"100:"``.',
    )
    _: KW_ONLY
    pool: str | Sequence[str] = setting(
        "last",
        None,
        'The blocks whose mean activations the head reads: ``"last"``, ``"early"`` (the first half), '
        '``"all"`` or block names. Blocks above these are dropped, unless they train, in which case the '
        "highest that trains is pooled too.",
    )
    penalty: float | str = setting(
        0.1,
        unless(["auto"], check_positive),
        "Strength of the ridge penalty on the head, relative to the number of features. "
        '``"auto"`` picks it on training groups that are held out in turn.',
    )
    train_batch_norm: bool | None = tuning(
        None,
        one_of(True, False, None),
        "Whether BatchNorm in trainable layers trains and updates its statistics. With None it does so "
        "only from random weights.",
    )
    layer_decay: float = tuning(
        1.0, check_positive, "The rate of the lowest layers that train, as a share of the head's."
    )
    channel_pooling: str = setting(
        "mean",
        one_of(*CHANNEL_POOLINGS),
        'Under ``"attention"``, the few channels that speak most for the last class carry the verdict.',
    )
    last_block: str | None = setting(
        None,
        None,
        "The network is cut after this block, and ``trainable`` and ``pool`` refer to what is left. "
        '``"stage3"`` cuts any network where it has worked on the image halved three times.',
    )
    start: str = tuning(
        "solved",
        one_of("solved", "random"),
        'The head that fine-tuning starts from. A ``"random"`` one is not compared with the outcome.',
    )
    undo: bool = tuning(
        True,
        one_of(True, False),
        "Whether to go back to the start if its Brier score on the validation samples is lower by more "
        "than two standard errors, and by more than 0.02; or in any case by more than 0.5.",
    )

    def idle(self) -> dict[str, tuple[str, ...]]:
        if self.trainable == "head":
            names = (one.name for one in fields(self) if one.metadata["tunes"])
            frozen = "the network is frozen and its head is fitted in one step. To fine-tune, set trainable"
            return {frozen: (*names, "callbacks")}
        unsolved = "with start='random' no head is solved, or compared with the outcome"
        return super().idle() | ({unsolved: ("penalty", "undo")} if self.start == "random" else {})
