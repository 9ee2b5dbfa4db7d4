"""Fitting a finished linear head to another source of data, with or without its labels."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from transfer.head import Head

_ROUNDS = 3
_SAMPLES_TO_TRUST_A_SPREAD = 20
_EXPECTED_CHANGE = 2.0  # logits: the standard deviation of the prior on what new labels change


def aligned_head(
    head: Head, at_hand: Head, source: np.ndarray, features: np.ndarray, counts: np.ndarray
) -> tuple[Head, np.ndarray]:
    """The head after :func:`align`, and the moments that its first class then has.

    ``features`` has the shape (n, channels, views, n_features), and ``counts`` says how much each
    channel counts. ``at_hand`` is the head as it meets these channels.
    """

    def first_class(values: np.ndarray) -> np.ndarray:
        logits = at_hand.view_logits(values.reshape(features.shape))
        return softmax(np.einsum("nc,ncvk->nk", counts, logits), axis=1)[:, 0]

    flat = features.reshape(*features.shape[:2], -1)
    scale, shift = align(source, flat, first_class, flat)
    by_view = features.shape[2:]
    bias = head.bias + np.einsum("vf,svfk->sk", shift.reshape(by_view), head.kernel)
    aligned = replace(head, kernel=scale.reshape(*by_view, 1) * head.kernel, bias=bias)
    return aligned, np.stack([(source[0] - shift) / scale, source[1] / scale])


def corrected_head(
    head: Head,
    mixing: np.ndarray,
    batches: Iterable[tuple[np.ndarray, np.ndarray]],
    y: np.ndarray,
    weights: np.ndarray,
) -> Head:
    """The head after :func:`correct_head`, from batches of features and of their channels' counts.

    ``mixing`` (n_channels, n_sets) says which of the head's sets of weights each channel uses.
    """
    at_hand, pooled, logits = head.mixed(mixing), [], []
    for features, counts in batches:
        flat = features.reshape(*features.shape[:2], -1)
        pooled.append(((counts[..., None] * mixing).swapaxes(1, 2) @ flat).reshape(len(flat), -1))
        logits.append(np.einsum("nc,ncvk->nk", counts, at_hand.view_logits(features)))
    kernel, bias = correct_head(np.concatenate(pooled), np.concatenate(logits), y, weights)
    change = kernel.reshape(head.kernel.shape)
    return replace(head, kernel=head.kernel + change, bias=head.bias + bias)


def moments(features: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The mean and the spread (2, n_features) of features (n, channels, n_features)."""
    mean = np.average(features.mean(axis=1, dtype=float), 0, weights)
    return np.stack(
        [mean, np.sqrt(np.average(np.square(features - mean).mean(axis=1), 0, weights))]
    )


def align(
    source: np.ndarray,
    features: np.ndarray,
    first_class: Callable[[np.ndarray], np.ndarray],
    means: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The scale and shift of each feature that give its first class the ``source`` moments.

    Matching all samples would go wrong wherever the classes come in other shares. So each counts
    by its probability of the first class, which ``first_class`` gives for ``means``: by default
    the features pooled over channels. At first only the order of these can be trusted, so the
    likelier half counts.
    """
    means = features.mean(axis=1) if means is None else means
    weights = first_class(means)
    weights = 1.0 * (weights >= np.median(weights))
    for _ in range(_ROUNDS):
        mean, spread = moments(features, weights)
        count = weights.sum() ** 2 / np.square(weights).sum()
        trust = count / (count + _SAMPLES_TO_TRUST_A_SPREAD)
        blended = trust * spread + (1 - trust) * source[1]
        scale = np.divide(source[1], blended, out=np.ones_like(blended), where=source[1] > 0)
        shift = source[0] - scale * mean
        weights = np.maximum(first_class(scale * means + shift), 1e-9)
    return scale, shift


def correct_head(
    features: np.ndarray, logits: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What to add to the kernel and the bias that gave ``logits``, to suit the labels ``y``.

    It is logistic regression whose penalty pulls towards the present head, and not towards zero.
    """
    mean, spread = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float)
    spread = np.hypot(spread, 0.1 * np.median(spread) + 1e-12) * np.sqrt(len(mean))
    design = np.column_stack([(features - mean) / spread, np.ones(len(y))])
    targets = np.eye(logits.shape[1])[y]

    def loss_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
        change = flat.reshape(design.shape[1], -1)
        log_probabilities = log_softmax(logits + design @ change, axis=1)
        loss = -weights @ (targets * log_probabilities).sum(axis=1)
        gradient = design.T @ (weights[:, None] * (np.exp(log_probabilities) - targets))
        prior = flat / _EXPECTED_CHANGE**2
        return loss + flat @ prior / 2, gradient.ravel() + prior

    start = np.zeros(design.shape[1] * logits.shape[1])
    change = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B").x.reshape(
        -1, logits.shape[1]
    )
    kernel = change[:-1] / spread[:, None]
    return kernel, change[-1] - mean @ kernel
