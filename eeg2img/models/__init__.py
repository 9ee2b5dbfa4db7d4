"""Model families, one a file. They are private: recipes name them, and detectors run them."""

from eeg2img.models._base import FAMILIES, Model, as_list
from eeg2img.models._bilstm import BiLstm
from eeg2img.models._classical import ClassicalModel
from eeg2img.models._cnn1d import Cnn1d
from eeg2img.models._description import (
    describe_network,
    describe_training,
    describe_weights,
    known_outline,
)
from eeg2img.models._design import Design, design_of
from eeg2img.models._dual_view.model import DualView
from eeg2img.models._ensemble import Ensemble
from eeg2img.models._fit import Fit
from eeg2img.models._image import ImageModel

__all__ = ["BiLstm", "ClassicalModel", "Cnn1d", "DualView", "Ensemble", "ImageModel"]
