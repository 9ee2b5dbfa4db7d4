"""Signal transforms as numbers, before they become images."""

from eeg2img.transforms._cwt import check_frequencies, cwt_magnitude
from eeg2img.transforms._stft import stft_magnitude
from eeg2img.transforms._tqwt import band_masks, itqwt, tqwt, tqwt_energy

__all__ = ["cwt_magnitude", "itqwt", "stft_magnitude", "tqwt", "tqwt_energy"]
