"""The transforms of a signal, before they become images."""

from eeg2img.encoders.transforms import cwt_magnitude, itqwt, stft_magnitude, tqwt, tqwt_energy

__all__ = ["cwt_magnitude", "itqwt", "stft_magnitude", "tqwt", "tqwt_energy"]
