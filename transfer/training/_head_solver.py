"""Solves and scores the head of one model, on whatever features its network gives at the time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transfer.backbones import Trunk, heads_of, set_heads
from transfer.support import RowStore, batches, keras, own_logits, pooled_shares
from transfer.training._head import fit_head, unmask

_ROWS_PER_BATCH = 512


class Examples(NamedTuple):
    """For each sample: its class number, its weight, its group, and whether it validates."""

    y: np.ndarray
    weights: np.ndarray
    groups: np.ndarray
    held: np.ndarray

    @property
    def training_rows(self) -> np.ndarray:
        return np.flatnonzero(~self.held)


class HeadSolver:
    """The head of ``model``, which stands on ``trunk``.

    ``held_out_logits`` (n, n_classes) has each sample's logits from a head that did not learn it,
    and NaN where there are none.
    """

    def __init__(
        self, model: keras.Model, trunk: Trunk, examples: Examples, penalty: float, pooling: str
    ) -> None:
        self.model, self.trunk, self.examples = model, trunk, examples
        self._penalty, self._pooling = penalty, pooling
        self._shape = len(model.outputs), trunk.model.output_shape[-1]  # views, features
        self.held_out_logits = np.full((len(examples.y), model.outputs[0].shape[-1]), np.nan)

    def read(self, stream: Iterator[tuple[slice, np.ndarray]]) -> RowStore:
        """Every sample's features, averaged over its channels and with its views side by side."""
        features = RowStore((len(self.examples.y), self._shape[0] * self._shape[1]))
        for rows, batch in stream:
            features[rows] = batch.mean(axis=1).reshape(len(batch), -1)
        return features

    def solve(self, features: RowStore, rows: np.ndarray, bluntness: float = 1.0) -> None:
        """Give the model the head that suits these rows of what :meth:`read` gave.

        ``bluntness`` multiplies the penalty.
        """
        chosen = RowStore((len(rows), features.shape[1]))  # a copy, since solving overwrites it
        for part in batches(len(rows), _ROWS_PER_BATCH):
            chosen[part] = features[rows[part]]
        n_views, n_features = self._shape
        ends = n_features * np.arange(1, n_views + 1)
        tops = [slice(end - self.trunk.n_top_features, end) for end in ends]
        y, weights, groups, _ = (column[rows] for column in self.examples)
        solved = fit_head(chosen, y, weights, groups, bluntness * self._penalty, tops)
        kernel, bias, self.held_out_logits[rows] = unmask(*solved, y, weights)
        set_heads(self.model, kernel.reshape(n_views, n_features, -1), bias)

    def logits(self, stream: Iterator[tuple[slice, np.ndarray]]) -> np.ndarray:
        """What the model's present head makes of some features, shape (n, n_classes)."""
        head = heads_of(self.model)
        shares = [pooled_shares(own_logits(batch, *head), self._pooling) for _, batch in stream]
        return np.concatenate(shares).sum(axis=(1, 2))
