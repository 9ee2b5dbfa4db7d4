"""The smoothing focal loss of Wang et al., of which cross-entropy is the plainest case."""

from typing import Any

from transfer.support import tf

_LEAST_DOUBT = 1e-7  # a power below 1 has no gradient at 0


def smoothing_focal_loss(logits: Any, y: Any, gamma: float, smoothing: float) -> Any:
    """Each row's ``-sum(q * (1 - p) ** gamma * log(p))``, where q is the smoothed target.

    Keras's own focal loss clips the probabilities, so that the worst mistakes teach it nothing.
    """
    if not gamma and not smoothing:
        return tf.nn.sparse_softmax_cross_entropy_with_logits(y, logits)
    n_classes = logits.shape[-1]
    targets = (1 - smoothing) * tf.one_hot(y, n_classes) + smoothing / n_classes
    log_probabilities = tf.nn.log_softmax(logits)
    doubt = tf.maximum(1 - tf.exp(log_probabilities), _LEAST_DOUBT)
    return -tf.reduce_sum(targets * doubt**gamma * log_probabilities, axis=-1)
