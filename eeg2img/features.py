"""The hand-made features of the seizure-detection literature, as a transformer."""

from eeg2img.encoders.transforms import FAMILIES, SignalFeatures

__all__ = ["FAMILIES", "SignalFeatures"]
