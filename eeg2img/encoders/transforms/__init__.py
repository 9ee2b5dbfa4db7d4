"""From a signal to numbers: its transforms, before they become images, and hand-made features."""

from eeg2img.encoders.transforms._cwt import check_frequencies, cwt_magnitude
from eeg2img.encoders.transforms._features import FAMILIES, SignalFeatures
from eeg2img.encoders.transforms._stft import stft_magnitude
from eeg2img.encoders.transforms._tqwt import band_masks, itqwt, tqwt, tqwt_energy
