"""The families of models. Each learns from windows, gives their logits, and can be stored."""

from eeg2img.models._archive import PRETRAINED, archived, find_model_file, opened
from eeg2img.models._augmentation import (
    VariedSignals,
    resolve_augmentation,
    thin_background,
    with_copy,
    without_flat,
)
from eeg2img.models._base import FAMILIES, Model, Record, as_list, as_logits, was_undone
from eeg2img.models._blend import Blend, fit_blend
from eeg2img.models._migrations import migrate_results
from eeg2img.models.classical import ClassicalModel
from eeg2img.models.dual_view.model import DualView
from eeg2img.models.ensemble import Ensemble
from eeg2img.models.image._keras import flat_images, image_dataset, with_head_and_total
from eeg2img.models.image.description import (
    blocks_kept,
    describe_network,
    known_outline,
    trained_layers,
    weights_for_paper,
)
from eeg2img.models.image.first_stage import (
    HELD_DETECTORS,
    as_weights,
    learned_before,
    with_first_stage,
)
from eeg2img.models.image.layout import draws_together
from eeg2img.models.image.model import ImageModel, require_images
from eeg2img.models.image.settings import ImageSettings
from eeg2img.models.image.together import TogetherModel
from eeg2img.models.signal import BiLstm, Cnn1d

__all__ = ["BiLstm", "ClassicalModel", "Cnn1d", "DualView", "ImageModel"]
