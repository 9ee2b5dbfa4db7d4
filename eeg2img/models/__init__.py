"""A ``Model`` holds what was learned, and predicts. Each family, such as image networks, has a file."""

from eeg2img.models._base import FAMILIES, Model, Record, as_list, as_logits, was_undone
from eeg2img.models._bilstm import BiLstm
from eeg2img.models._blend import Blend, fit_blend
from eeg2img.models._classical import ClassicalModel
from eeg2img.models._cnn1d import Cnn1d
from eeg2img.models._description import (
    describe_head,
    describe_network,
    describe_outcome,
    describe_training,
    describe_weights,
    in_words,
    known_outline,
    tally,
)
from eeg2img.models._dual_view.model import DualView
from eeg2img.models._image import ImageModel
from eeg2img.models._pilot import Way, band_power_features, fit_ridge, log_band_powers

__all__ = ["BiLstm", "ClassicalModel", "Cnn1d", "DualView", "ImageModel"]
