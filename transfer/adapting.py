"""Fits a finished classifier to another source of data, with or without its labels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from transfer import training
from transfer._utils import Images
from transfer.classifier import TransferClassifier
from transfer.head import Head
from transfer.network import Mixing
from transfer.reference import Reference


def align(
    classifier: TransferClassifier,
    reference: Reference,
    X: Any,
    live: np.ndarray,
    mixing: Mixing = None,
) -> None:
    """Change the head as if the features of ``X`` were scaled to those of the background.

    ``live`` (n, channels) marks the channels that count.
    """
    source = reference.moments
    if source is None:
        raise ValueError("This model lacks the training features' moments: train it again.")
    features = np.concatenate(list(classifier.network_.feature_batches(X)))
    counts = classifier.channel_weights(X, live, mixing)
    head, reference.moments = training.aligned_head(
        classifier.network_.head(), classifier.network_.head(mixing), source, features, counts
    )
    _replace_head(classifier, head)


def correct_head(
    classifier: TransferClassifier,
    X: Any,
    y: np.ndarray,
    weights: np.ndarray,
    live: np.ndarray,
    mixing: Mixing = None,
) -> None:
    """Move the head as little as will suit the class numbers ``y``, with a weight for each sample."""
    counts, done = classifier.channel_weights(X, live, mixing), 0

    def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        nonlocal done
        for features in classifier.network_.feature_batches(X):
            done += len(features)
            yield features, counts[done - len(features) : done]

    spelled_out = classifier.network_.spelled_out(mixing, live.shape[1])
    _replace_head(
        classifier,
        training.corrected_head(classifier.network_.head(), spelled_out, parts(), y, weights),
    )


def train_further(
    classifier: TransferClassifier, X: Any, y: np.ndarray, weights: np.ndarray, epochs: int
) -> None:
    """Go on fine-tuning on class numbers ``y``, with a weight for each sample.

    A rate that has fallen to zero rises only to a tenth of its peak again, and an epoch of
    drawn batches shrinks to suit the samples. Else a few would wipe out what was learned.
    """
    changes: dict[str, Any] = {"epochs": epochs}
    if classifier.warmup is not None:
        changes["learning_rate"] = classifier.learning_rate / 10
    if classifier.steps_per_epoch:
        changes["steps_per_epoch"] = min(
            classifier.steps_per_epoch, 10 + len(y) // classifier.batch_size
        )
    schedule = replace(classifier, **changes)
    top = training.Top(classifier.network_.model, Images(X))
    examples = training.Examples(y, weights, np.arange(len(y)), np.zeros(len(y), bool))
    training.train(
        classifier.network_.model,
        top.model,
        top.batches(examples, schedule, classifier.seed),
        schedule,
    )
    classifier.network_.has_changed()


def _replace_head(classifier: TransferClassifier, head: Head) -> None:
    head.assign_to(classifier.network_.model)
    classifier.network_.has_changed()
