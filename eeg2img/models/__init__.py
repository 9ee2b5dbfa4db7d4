"""From a recipe to a trained model.

A ``Recipe`` holds the settings, a ``Training`` runs it, and a ``Model`` holds what was learned.
"""

from eeg2img.models._archive import PRETRAINED, archived, find_model_file, opened
from eeg2img.models._base import FAMILIES, Model, Record, as_list, as_logits, was_undone
from eeg2img.models._bilstm import BiLstm
from eeg2img.models._blend import Blend, fit_blend
from eeg2img.models._classical import ClassicalModel
from eeg2img.models._cnn1d import Cnn1d
from eeg2img.models._dual_view.model import DualView
from eeg2img.models._image import ImageModel, require_images
from eeg2img.models._image.description import (
    blocks_kept,
    describe_network,
    known_outline,
    trained_layers,
    weights_for_paper,
)
from eeg2img.models._image.first_stage import HELD_DETECTORS, as_weights, learned_before
from eeg2img.models._migrations import migrate_results
from eeg2img.models.augmentation._augmentation import thin_background, with_copy
from eeg2img.models.augmentation._changes import VariedSignals, without_flat
from eeg2img.models.recipes._built_in import DEFAULT_RECIPE, list_recipes, recipes_by_group
from eeg2img.models.recipes._ensemble import Ensemble
from eeg2img.models.recipes._entries import parse_window
from eeg2img.models.recipes._recipe import (
    Recipe,
    RecipeLike,
    default_recipe,
    describe_model,
)
from eeg2img.models.recipes._training import Training

__all__ = ["BiLstm", "ClassicalModel", "Cnn1d", "DualView", "ImageModel"]
