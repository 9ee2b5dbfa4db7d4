"""From a signal to numbers: its transforms, before they become images, and hand-made features."""

from eeg2img.transforms._cwt import check_frequencies, cwt_magnitude
from eeg2img.transforms._stft import stft_magnitude
from eeg2img.transforms._tqwt import band_masks, itqwt, tqwt, tqwt_energy
from eeg2img.transforms.features._families import FAMILIES
from eeg2img.transforms.features._transformer import SignalFeatures

__all__ = ["cwt_magnitude", "itqwt", "stft_magnitude", "tqwt", "tqwt_energy"]
