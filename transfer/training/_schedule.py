"""How long, how fast and towards what a network trains."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from transfer.head import CHANNEL_POOLINGS
from transfer.support import (
    batches,
    check_count,
    check_fraction,
    check_not_negative,
    check_option,
    check_positive,
)

STARTS = ("solved", "random")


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

    def rate(self, step: int, n_steps: int) -> float:
        """The learning rate: constant, or with ``warmup`` rising and then falling as a cosine."""
        if self.warmup is None:
            return self.learning_rate
        done = (step + 0.5) / n_steps
        if done < self.warmup:
            return self.learning_rate * done / self.warmup
        angle = math.pi * (done - self.warmup) / (1 - self.warmup)
        return self.learning_rate * (1 + math.cos(angle)) / 2

    def epoch(
        self, rows: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """The batches of one epoch: each row once, or ``steps_per_epoch`` drawn by their weights."""
        if self.steps_per_epoch is None:
            order = rng.permutation(rows)
        else:
            chances = weights[rows] / weights[rows].sum()
            order = rng.choice(rows, self.steps_per_epoch * self.batch_size, p=chances)
        return [np.sort(order[part]) for part in batches(len(order), self.batch_size)]
