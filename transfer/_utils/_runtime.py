"""TensorFlow and Keras, imported without their start-up chatter.

Every other module takes ``tf`` and ``keras`` from here, so that the environment is set first.
"""

import logging
import os
import sys

from transfer._utils._quiet import native_output_held_back

__all__ = ["keras", "tf"]


os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
# oneDNN is off by default on some AMD processors, where it trains a third faster.
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
if "keras" not in sys.modules:
    os.environ["KERAS_BACKEND"] = "tensorflow"

with native_output_held_back():
    import keras
    import tensorflow as tf

    _GPUS = tf.config.list_physical_devices("GPU")

if keras.backend.backend() != "tensorflow":
    raise ImportError(
        f"Keras is already running on {keras.backend.backend()}, but this package needs its "
        "TensorFlow backend: set KERAS_BACKEND=tensorflow before importing Keras."
    )

# Each fold traces its own network once, which TensorFlow mistakes for needless retracing.
tf.get_logger().addFilter(lambda record: "retracing" not in record.getMessage())
logging.getLogger("absl").setLevel(logging.ERROR)


def uses_gpu() -> bool:
    """Whether TensorFlow sees a GPU, on which it then places the networks."""
    return bool(_GPUS)
