"""Refuses to run a network where TensorFlow would hang, or fail without naming the cause."""

import os
import sys

_first_user: int | None = None  # the id of the process in which a network first ran


def check_runtime() -> None:
    """Call before building or running a network. It imports neither TensorFlow nor Keras."""
    global _first_user
    _first_user = _first_user or os.getpid()
    if _first_user != os.getpid():  # TensorFlow's threads do not survive a fork
        raise RuntimeError(
            "This process was forked after a network had run, and TensorFlow would hang in it. Start "
            'workers with multiprocessing.get_context("spawn").'
        )
    keras, tf = sys.modules.get("keras"), sys.modules.get("tensorflow")
    if keras and keras.config.image_data_format() != "channels_last":
        raise RuntimeError(
            "Keras is set to channels_first, but these images have their colours last. Call "
            'keras.config.set_image_data_format("channels_last"), or change it in keras.json.'
        )
    if tf and not tf.compat.v1.executing_eagerly_outside_functions():
        raise RuntimeError(
            "Keras 3 cannot run after tf.compat.v1.disable_eager_execution(). Remove that call, which "
            "Grad-CAM does not need here, and restart Python."
        )
