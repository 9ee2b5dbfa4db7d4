"""Changes to training windows alone: altered copies, and made-up artefacts and states."""

from eeg2img.augmentation._augmentation import resolve_augmentation, thin_background, with_copies
from eeg2img.augmentation._variation import VariedSignals, resolve_variations, without_flat
