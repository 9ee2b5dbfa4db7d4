"""How much each channel of a sample counts."""

import numpy as np

ATTENTION_TEMPERATURE = 2.0  # logits: a channel so far above another counts e times as much


def channel_weights(logits: np.ndarray, pooling: str) -> np.ndarray:
    """From each channel's own logits (n, channels, classes) to weights that sum to 1 in each row.

    Under ``"attention"``, the channels that speak most for the last class count most.
    """
    if pooling == "mean":
        return np.full(logits.shape[:2], 1 / logits.shape[1])
    odds = (logits[..., -1] - logits[..., :-1].max(axis=-1)) / ATTENTION_TEMPERATURE
    weights = np.exp(odds - odds.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def own_logits(features: np.ndarray, kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """From features (n, channels, views, n_features) to each view's part of each channel's logits."""
    return np.einsum("ncvf,vfk->ncvk", features, kernel, dtype=float) + bias / len(kernel)


def pooled_shares(logits: np.ndarray, pooling: str) -> np.ndarray:
    """From :func:`own_logits` to the shares that add up to a sample's logits."""
    return logits * channel_weights(logits.sum(axis=2), pooling)[..., None, None]
