"""Solves and scores the head of one model, on whatever features its network gives at the time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transfer._utils import Images, RowStore, batches
from transfer.backbones import Trunk
from transfer.head import Head, average_bands, filter_of_feature
from transfer.training._ridge import fit_head, recalibrated

_VALUES_PER_BATCH = 2**22
_ROOM = 3  # times the usual memory for a table, since solving reads this one several times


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
    """Puts ``head`` on ``trunk``, which gives ``model``, and solves it for ``images``.

    ``averaged_views`` are those whose rows mean nothing, though the trunk keeps rows for others.
    All bands of such a view get the same weights.

    ``held_out_logits`` (n, n_classes) has each sample's logits from a head that did not learn it,
    and NaN where there are none. ``penalty`` is the last one that was used.
    """

    def __init__(
        self,
        head: Head,
        trunk: Trunk,
        images: Images,
        examples: Examples,
        penalty: float | str,
        averaged_views: list[int],
    ) -> None:
        self.model, self.trunk, self.examples = head.on(trunk.model), trunk, examples
        self._start, self._images, self._averaged_views = head, images, averaged_views
        self._asked_penalty = self.penalty = penalty
        self._filters = filter_of_feature(trunk.model)
        self.held_out_logits = np.full((len(images), head.bias.shape[1]), np.nan)

    @property
    def head(self) -> Head:
        """The head that the model has now."""
        return Head.of(self.model, self._start.channel_pooling)

    def read(self, stream: Iterator[tuple[slice, np.ndarray]]) -> RowStore:
        """Every sample's features in one row: channels side by side if they are kept, or averaged."""
        table = RowStore((len(self._images), self._start.kernel[..., 0].size), _ROOM)
        for rows, features in stream:
            if not self._start.keeps_channels and features.shape[1] > 1:
                features = features.mean(axis=1, keepdims=True)
            for view in self._averaged_views:
                features[:, :, view] = average_bands(features[:, :, view], self._filters)
            table[rows] = features.reshape(len(features), -1)
        return table

    def solve(
        self, table: RowStore, rows: np.ndarray, penalty: float | None = None, spares: bool = True
    ) -> None:
        """Give the model the head that suits these rows of what :meth:`read` gave.

        Solving overwrites its table, so it works on a copy where it ``spares`` this one.
        """
        if spares or len(rows) < len(table):
            table = _copy_of(table, rows)
        keeps_channels = self._start.keeps_channels
        means = self._fill_missing_channels(table, rows) if keeps_channels else None
        y, weights, groups, _ = (column[rows] for column in self.examples)
        penalty_asked = penalty or self._asked_penalty
        solution = fit_head(table, y, weights, groups, penalty_asked, self._top_features())
        kernel, bias, self.held_out_logits[rows], self.penalty = recalibrated(solution, y, weights)
        kernel, bias = kernel.reshape(self._start.kernel.shape), bias[None]
        if means is not None:
            # Each channel gets a verdict of its own, neutral at its mean. Their mean is the solution.
            at_mean = np.einsum("cvf,cvfk->ck", means.reshape(kernel.shape[:3]), kernel)
            bias = bias + at_mean.sum(axis=0) - len(kernel) * at_mean
            kernel = len(kernel) * kernel
        replace(self._start, kernel=kernel, bias=bias).assign_to(self.model)

    def tie_averaged_views(self) -> None:
        """Gradient descent lets the bands of the averaged views drift apart: join them again."""
        head = self.head
        for view in self._averaged_views:
            by_class = head.kernel[:, view].swapaxes(1, 2)
            head.kernel[:, view] = average_bands(by_class, self._filters).swapaxes(1, 2)
        head.assign_to(self.model)

    def logits(self, stream: Iterator[tuple[slice, np.ndarray]]) -> np.ndarray:
        """What the model's present head makes of some features, shape (n, n_classes)."""
        head = self.head
        return np.concatenate([head.logits(features) for _, features in stream])

    def _top_features(self) -> list[slice]:
        """Those of the highest block, in each view. A head that keeps rows has no use for them."""
        n_sets, n_views, n_features, _ = self._start.kernel.shape
        if self._filters.max() + 1 < n_features:
            return []
        ends = n_features * np.arange(1, n_sets * n_views + 1)
        return [slice(end - self.trunk.n_top_features, end) for end in ends]

    def _fill_missing_channels(self, table: RowStore, rows: np.ndarray) -> np.ndarray:
        """Give a missing channel its mean features, which teach nothing, and return all the means."""
        images, parts = self._images.subset(rows), _batches_of(table)
        missing = np.concatenate([images.missing(part) for part in parts])
        sums = np.zeros((images.n_channels, table.shape[1] // images.n_channels))
        for part in parts:
            sums += np.einsum("nc,ncf->cf", ~missing[part], table[part].reshape(-1, *sums.shape))
        means = sums / np.maximum((~missing).sum(axis=0), 1)[:, None]
        for part in (part for part in parts if missing[part].any()):
            filled = np.where(missing[part, :, None], means, table[part].reshape(-1, *sums.shape))
            table[part] = filled.reshape(len(filled), -1)
        return means


def _batches_of(table: RowStore) -> list[slice]:
    return list(batches(len(table), max(1, _VALUES_PER_BATCH // table.shape[1])))


def _copy_of(table: RowStore, rows: np.ndarray) -> RowStore:
    copy = RowStore((len(rows), table.shape[1]), _ROOM)
    for part in _batches_of(copy):
        copy[part] = table[rows[part]]
    return copy
