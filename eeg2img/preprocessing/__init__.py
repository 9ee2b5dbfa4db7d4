"""What is done to a recording before it is cut: montage, filters, resampling and the baseline."""

from eeg2img.preprocessing._band_power import BANDS_HZ, band_powers, dividing_kernels
from eeg2img.preprocessing._baseline import AgainstBaseline
from eeg2img.preprocessing._preprocessing import Preprocessing, for_reading, same_rate
from eeg2img.preprocessing._whitening import WHITENING_BAND, whitened
