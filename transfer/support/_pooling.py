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
