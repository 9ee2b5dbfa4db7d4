"""The same windows with noise, another gain or mains hum, as if they had been recorded so."""

import copy
import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from eeg2img.data._recording import Recording
from eeg2img.data._samples import Stored
from eeg2img.data.windows._recut import recut
from eeg2img.data.windows._windows import Windows

_BLOCK = 4096  # samples of noise that one seed gives, so that any slicing reads the same


class Disturbance(NamedTuple):
    """``level`` is a factor for ``"gain"``. For ``"noise"`` and ``"mains"`` it is the SNR in dB.

    The signal's power is that of a channel over its whole record, so that the noise does not rise
    and fall with a seizure.
    """

    kind: str
    level: float
    hertz: float = 50.0
    seed: int = 0

    def __call__(self, windows: Windows) -> Windows:
        """Filters, montage and baseline come after the disturbance, as they would in use."""
        steps, disturbed = windows.preprocessing, copy.copy(windows)
        if windows.recordings and (
            steps.bandpass or steps.notch or steps.montage or steps.baseline
        ):
            names = set(windows.records)
            disturbed.recordings = {
                name: self._recording(windows.recordings[name]) for name in names
            }
            return recut(disturbed, steps)
        X = windows.X
        keys = np.where(windows.records == "", np.arange(len(X)).astype(str), windows.records)
        spreads = np.sqrt(pd.DataFrame(X.var(axis=2)).groupby(keys).transform("mean").to_numpy())
        starts = np.rint(windows.onsets * windows.sfreq).astype(int)
        changed = zip(X, spreads, starts, keys, strict=True)
        disturbed.signals = np.array(
            [self._applied(*one, windows.sfreq) for one in changed], np.float32
        )
        disturbed.recordings = {}
        return disturbed

    def _recording(self, clean: Recording) -> Recording:
        spreads = np.nan_to_num(np.array(clean.describe()["std"], float))

        def fetch(start: int, stop: int) -> np.ndarray:
            return self._applied(clean.read(start, stop), spreads, start, clean.name, clean.sfreq)

        return clean.with_samples(Stored(clean.samples.shape, fetch), clean.sfreq, clean.channels)

    def _applied(
        self, X: np.ndarray, spreads: np.ndarray, start: int, record: str, sfreq: float
    ) -> np.ndarray:
        """``X`` (channels, samples) begins at the sample ``start`` of its record."""
        if self.kind == "gain":
            return self.level * X
        seeds, start = [self.seed, zlib.crc32(record.encode())], max(start, 0)
        if self.kind == "mains":
            cycles = self.hertz * (start + np.arange(X.shape[1])) / sfreq
            added = np.sqrt(2) * np.sin(
                2 * np.pi * (cycles + np.random.default_rng(seeds).random())
            )
        else:
            blocks = range(start // _BLOCK, (start + X.shape[1]) // _BLOCK + 1)
            noise = [
                np.random.default_rng([*seeds, n]).normal(size=(len(X), _BLOCK)) for n in blocks
            ]
            added = np.hstack(noise)[:, start % _BLOCK :][:, : X.shape[1]]
        return X + spreads[:, None] * 10 ** (-self.level / 20) * added
