"""A ``Model`` holds what was learned, and predicts. Each family, such as image networks, has a file."""

from eeg2img.models._base import FAMILIES, Model, as_list, as_logits
from eeg2img.models._bilstm import BiLstm
from eeg2img.models._blend import Blend, fit_blend
from eeg2img.models._classical import ClassicalModel
from eeg2img.models._cnn1d import Cnn1d
from eeg2img.models._description import (
    describe_network,
    describe_training,
    describe_weights,
    known_outline,
)
from eeg2img.models._dual_view.model import DualView
from eeg2img.models._image import ImageModel

__all__ = ["BiLstm", "ClassicalModel", "Cnn1d", "DualView", "ImageModel"]
