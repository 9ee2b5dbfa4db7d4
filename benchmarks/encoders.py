"""Finished images against the ways people make them today."""

from collections.abc import Callable, Iterator
from typing import Any

import cv2
import fcwt2
import matplotlib
import numpy as np
import pywt
import scipy.signal
import ssqueezepy
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from mne.time_frequency import morlet as mne_morlet
from mne.time_frequency.tfr import cwt as mne_cwt

from benchmarks._race import Row, best_time, correlation
from eeg2img import Windows
from eeg2img.encoders import Scalogram, Spectrogram, TQWTImage, Waveform
from eeg2img.transforms import itqwt, tqwt

_PEER_WINDOWS = 100  # peers work a window at a time or gain nothing from more


def run(windows: Windows) -> Iterator[Row]:
    X = windows.X[:, 0] - windows.X[:, 0].mean(axis=1, keepdims=True)
    for race in (_scalogram, _spectrogram, _waveform, _tqwt):
        yield from race(X, windows.sfreq)


def _time_both(
    encoder: Any, X: np.ndarray, peer: Callable[[np.ndarray], Any]
) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Seconds for all of ``X`` on each side, and the outputs for the windows that both did."""
    step = len(X) // _PEER_WINDOWS
    ours, images = best_time(lambda: encoder.transform(X), 7)
    theirs, outputs = best_time(lambda: peer(X[::step]), 2)
    return ours, theirs * len(X) / len(X[::step]), images[::step], np.asarray(outputs)


def _scalogram(X: np.ndarray, sfreq: float) -> Iterator[Row]:
    encoder = Scalogram(sfreq, 96).fit(X)
    hertz = encoder.axes_.frequencies
    assert hertz is not None
    # Every peer gets the same six-cycle Morlet wavelet at the same frequencies.
    centre = 6 / (2 * np.pi)
    fast = fcwt2.Fcwt(centre)
    rate = round(sfreq)
    fast_scales = fcwt2.Scales.log_scales(
        rate, hertz[-1] * rate / sfreq, hertz[0] * rate / sfreq, 96
    )
    morlet = ssqueezepy.Wavelet(("morlet", {"mu": 6}), N=X.shape[1])
    scales = centre * sfreq / hertz
    peers: dict[str, Callable[[np.ndarray], Any]] = {
        "ssqueezepy": lambda x: np.abs(
            ssqueezepy.cwt(x, morlet, scales=scales.astype("float32"))[0]
        ),
        "fcwt2": lambda x: [
            np.abs(np.array(fast.cwt_real(row.tolist(), fast_scales), complex)) for row in x
        ],
        "pywt": lambda x: np.abs(
            pywt.cwt(x, scales, f"cmor2.0-{centre}", method="fft")[0]
        ).swapaxes(0, 1),
        "MNE": lambda x: np.abs(
            mne_cwt(
                x,
                [w[max(0, len(w) // 2 - 511) :][:1023] for w in mne_morlet(sfreq, hertz, 6)],
            )
        ),
    }
    for name, peer in peers.items():
        ours, theirs, _, magnitudes = _time_both(encoder, X, peer)
        rms = np.sqrt(
            np.stack(
                [
                    cv2.resize(m.reshape(96, -1) ** 2, (96, 96), interpolation=cv2.INTER_AREA)
                    for m in magnitudes
                ]
            )
        )
        # Libraries scale each row and treat the ends differently, so rows are compared inside.
        mine = encoder.measure(X[:: len(X) // _PEER_WINDOWS])
        agreement = np.median(
            [correlation(mine[:, row, 24:72], rms[:, row, 24:72]) for row in range(96)]
        )
        yield Row(
            "scalogram, 96 x 96",
            f"{name}, magnitude only",
            ours,
            theirs,
            len(X),
            3,
            float(agreement),
            0.99,
        )


def _spectrogram(X: np.ndarray, sfreq: float) -> Iterator[Row]:
    encoder = Spectrogram(sfreq, segment=128 / sfreq).fit(X)
    assert encoder.limits_ is not None
    low, high = np.log(encoder.limits_)
    viridis = matplotlib.colormaps["viridis"]

    def draw(x: np.ndarray) -> np.ndarray:
        hertz, _, spectrum = scipy.signal.spectrogram(
            np.pad(x, 48, "symmetric"),
            sfreq,
            "hann",
            128,
            96,
            detrend=False,
            scaling="spectrum",
            mode="magnitude",
        )
        shown = np.log(2 * spectrum[(hertz >= 1) & (hertz <= 0.45 * sfreq)][::-1])
        return viridis(
            cv2.resize(np.clip((shown - low) / (high - low), 0, 1), (128, 128)), bytes=True
        )[..., :3]

    ours, theirs, images, expected = _time_both(encoder, X, lambda rows: list(map(draw, rows)))
    yield Row(
        "spectrogram, 128 x 128",
        "SciPy, resize, colour map",
        ours,
        theirs,
        len(X),
        3,
        correlation(images, expected),
    )


def _waveform(X: np.ndarray, sfreq: float) -> Iterator[Row]:
    encoder = Waveform(sfreq).fit(X)

    def draw(x: np.ndarray) -> np.ndarray:
        figure = Figure((1, 1), dpi=128)
        canvas, ax = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
        ax.plot(x, color="black", linewidth=1)
        ax.set(xlim=(-0.5, len(x) - 0.5), ylim=encoder.limits_)
        ax.set_axis_off()
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3]

    ours, theirs, images, expected = _time_both(encoder, X, lambda rows: list(map(draw, rows)))
    yield Row(
        "waveform, 128 x 128",
        "Matplotlib Agg",
        ours,
        theirs,
        len(X),
        30,
        correlation(images, expected),
        0.95,
    )


def _tqwt(X: np.ndarray, sfreq: float) -> Iterator[Row]:
    encoder = TQWTImage(sfreq).fit(X)
    assert encoder.limits_ is not None
    low, high = encoder.limits_

    def draw(x: np.ndarray) -> np.ndarray:
        bands = tqwt(x)
        planes = [
            itqwt([band * (n in group) for n, band in enumerate(bands, 1)])
            for group in encoder.band_groups()
        ]
        levels = np.clip(255 * (np.stack(planes, axis=-1) - low) / (high - low), 0, 255).round()
        return cv2.resize(levels.astype(np.uint8).reshape(32, 32, 3), (128, 128))

    ours, theirs, images, expected = _time_both(encoder, X, lambda rows: list(map(draw, rows)))
    yield Row(
        "TQWT image, 128 x 128",
        "analysis and three syntheses",
        ours,
        theirs,
        len(X),
        20,
        correlation(images, expected),
    )
