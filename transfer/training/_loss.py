"""What training minimises, and the score by which it is judged. Both take labels and logits."""

from typing import Any

from transfer._utils import tf

_LEAST_DOUBT = 1e-7  # a power below 1 has no gradient at 0


def smoothing_focal_loss(y: Any, logits: Any, gamma: float, smoothing: float) -> Any:
    """Each row's ``-sum(q * (1 - p) ** gamma * log(p))``, where q is the smoothed target.

    It is the loss of Wang et al., of which cross-entropy is the plainest case. Keras's own focal
    loss clips the probabilities, so that the worst mistakes teach it nothing.
    """
    y = _as_numbers(y)
    if not gamma and not smoothing:
        return tf.nn.sparse_softmax_cross_entropy_with_logits(y, logits)
    n_classes = logits.shape[-1]
    targets = (1 - smoothing) * tf.one_hot(y, n_classes) + smoothing / n_classes
    log_probabilities = tf.nn.log_softmax(logits)
    doubt = tf.maximum(1 - tf.exp(log_probabilities), _LEAST_DOUBT)
    return -tf.reduce_sum(targets * doubt**gamma * log_probabilities, axis=-1)


def brier_score(y: Any, logits: Any) -> Any:
    """Each row's squared error in its probabilities.

    Unlike accuracy it tells close models apart, and unlike the loss it is bounded.
    """
    targets = tf.one_hot(_as_numbers(y), logits.shape[-1])
    return tf.reduce_sum(tf.square(tf.nn.softmax(tf.cast(logits, tf.float32)) - targets), axis=-1)


def _as_numbers(y: Any) -> Any:
    """Keras hands labels on as floats, and perhaps as a column."""
    return tf.reshape(tf.cast(y, tf.int64), (-1,))
