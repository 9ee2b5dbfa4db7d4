"""The hand-made features of the seizure-detection literature, as a transformer."""

from eeg2img.features._families import FAMILIES
from eeg2img.features._transformer import SignalFeatures

__all__ = ["FAMILIES", "SignalFeatures"]
