"""How long, how fast and towards what a network trains."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from transfer.head import CHANNEL_POOLINGS
from transfer.support import (
    check_count,
    check_fraction,
    check_not_negative,
    check_option,
    check_positive,
)

STARTS = ("solved", "random")
# Label smoothing makes a network less sure, which raises its Brier score a little on every sample.
# So a rise is no harm until it is that of one more sure mistake in a hundred.
LEAST_HARM = 0.02


@dataclass(frozen=True)
class Schedule:
    """The training settings of ``TransferClassifier``, which describes them."""

    epochs: int
    batch_size: int
    learning_rate: float
    patience: int
    focal_gamma: float
    label_smoothing: float
    seed: int
    steps_per_epoch: int | None = None
    warmup: float | None = None
    weight_decay: float = 0.0
    layer_decay: float = 1.0
    channel_pooling: str = "mean"

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], seed: int) -> "Schedule":
        known = {**settings, "seed": seed}
        return cls(**{key.name: known[key.name] for key in fields(cls) if key.name in known})

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "patience"):
            check_count(name, getattr(self, name))
        for name in ("learning_rate", "layer_decay"):
            check_positive(name, getattr(self, name))
        for name in ("focal_gamma", "weight_decay"):
            check_not_negative(name, getattr(self, name))
        check_fraction("label_smoothing", self.label_smoothing)
        check_fraction("warmup", self.warmup or 0)
        check_count("seed", self.seed, least=0)
        if self.steps_per_epoch is not None:
            check_count("steps_per_epoch", self.steps_per_epoch)
        check_option("channel_pooling", self.channel_pooling, CHANNEL_POOLINGS)
