"""Simulated EEG with known answers. It exercises the tools, and says nothing about patients."""

from typing import Any

import numpy as np
from scipy import fft

from eeg2img.data import Dataset, Event, Recording, Windows
from eeg2img.data.sets._credits import PLANTED, SIMULATED, credited
from transfer._utils import check_count, check_positive

_SHORTEST_SECONDS = 10.0


def simulated(
    n_recordings: int = 40,
    seconds: float = 48.0,
    *,
    sfreq: float = 256.0,
    n_channels: int = 1,
    seed: int = 0,
) -> Dataset:
    """Recordings of background activity, each with interictal spikes and one seizure.

    Every two recordings share a subject. Subjects differ in gain far more than a seizure changes
    it, and the background has large slow waves, so amplitude alone does not tell the classes
    apart. ``events`` holds the time of each ``seizure`` and ``spike``.
    """
    check_count("n_recordings", n_recordings)
    check_count("n_channels", n_channels)
    check_positive("sfreq", sfreq)
    if seconds < _SHORTEST_SECONDS:
        raise ValueError(f"seconds must be at least {_SHORTEST_SECONDS:g}, not {seconds!r}.")
    times = np.arange(round(seconds * sfreq)) / sfreq
    recordings = []
    for number in range(n_recordings):
        subject = np.random.default_rng([seed, 0, number // 2])
        gain, alpha = 30 * subject.lognormal(0, 0.6), subject.uniform(8.5, 11.5)
        # Discharges are strongest at one channel, and fade with distance from it.
        field = np.exp(
            -np.abs(np.arange(n_channels) - subject.integers(n_channels)) / max(1, n_channels / 3)
        )
        rng = np.random.default_rng([seed, 1, number])
        data = np.stack([background(times, sfreq, alpha, rng) for _ in range(n_channels)])
        events = _add_discharges(data, times, field, rng)
        recordings.append(
            Recording(
                gain * data,
                sfreq,
                # A detector knows its training records by name, and a lone one is captioned by it.
                name=f"simulated{number + 1:03}" + (f"-seed{seed}" if seed else ""),
                subject=f"sub{number // 2 + 1:02}",
                events=events,
            )
        )
    return Dataset(credited(recordings, SIMULATED), name="simulated EEG")


def planted_bursts(
    n_windows: int = 200,
    samples: int = 1024,
    *,
    sfreq: float = 256.0,
    seed: int = 0,
    into: Windows | None = None,
) -> tuple[Windows, np.ndarray]:
    """Background windows, every second one with a burst, to test explanations against.

    The background is simulated, or else the first channel of the windows ``into``, whose number,
    length and rate then hold. There a burst's amplitude is three times the window's spread.

    Returns
    -------
    windows : Windows
        With the classes ``background`` and ``burst``; each window is its own record.
    bursts : array, shape (n_windows, 3)
        Start and end in seconds, and frequency in Hz; NaN where there is no burst. A burst lasts
        a quarter of the window, at a frequency from 14 to 30 Hz.
    """
    check_count("n_windows", n_windows, least=2)
    rng = np.random.default_rng(seed)
    if into is not None:
        (n_windows, _, samples), sfreq = into.shape, into.sfreq
    times, length = np.arange(samples) / sfreq, samples / sfreq / 4
    if into is None:
        X = np.stack(
            [background(times, sfreq, rng.uniform(8.5, 11.5), rng) for _ in range(n_windows)]
        )
        spreads: Any = 30
    else:
        spreads = into.X[:, 0].std(axis=1, keepdims=True)
        X = into.X[:, 0] / spreads
    bursts = np.full((n_windows, 3), np.nan)
    for signal, burst in zip(X[1::2], bursts[1::2], strict=True):
        start, frequency = rng.uniform(0, 3 * length), rng.uniform(14, 30)
        burst[:] = start, start + length, frequency
        signal += (
            3 * plateau(times, start, length, 0.2 * length) * np.sin(2 * np.pi * frequency * times)
        )
    windows = Windows(
        spreads * X,
        np.arange(n_windows) % 2,
        sfreq=sfreq,
        classes=("background", "burst"),
        records=[f"burst{seed}-{number:04}" for number in range(n_windows)],
        source="simulated bursts" + ("" if into is None else f" in {into.source}"),
    )
    windows.credits = [SIMULATED] if into is None else [*(into.credits or [""]), PLANTED]
    return windows, bursts


def background(
    times: np.ndarray, sfreq: float, alpha: float, rng: np.random.Generator
) -> np.ndarray:
    """Pink noise, waxing and waning alpha, and spells of slow waves, at about unit amplitude."""
    frequencies = fft.rfftfreq(len(times), 1 / sfreq)

    def noise(gain: np.ndarray) -> np.ndarray:
        signal = fft.irfft(gain * fft.rfft(rng.normal(size=len(times))), len(times))
        return signal / signal.std()

    def around(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((frequencies - centre) / width) ** 2) + 1e-9

    pink = noise(frequencies / (0.5 + frequencies) ** rng.uniform(1.8, 2.1))
    drowsiness = np.clip(np.sin(2 * np.pi * (times / rng.uniform(15, 30) + rng.random())), 0, None)
    rhythm = rng.uniform(0.3, 0.9) * (1 - drowsiness) * noise(around(alpha, 0.6))
    return 0.8 * pink + rhythm + rng.uniform(0.3, 1.3) * drowsiness * noise(around(2, 1))


def _add_discharges(
    data: np.ndarray, times: np.ndarray, field: np.ndarray, rng: np.random.Generator
) -> list[Event]:
    seconds = times[-1]
    duration = min(rng.uniform(0.3, 0.5) * seconds, rng.uniform(40, 90))
    onset = rng.uniform(0.1 * seconds, 0.95 * seconds - duration)
    envelope = plateau(times, onset, duration, 1.0)
    data *= 1 - 0.4 * np.outer(field, envelope)
    data += np.outer(
        field, rng.uniform(0.7, 1.5) * envelope * _seizure(times, onset, duration, rng)
    )
    events = [Event(round(onset, 3), round(duration, 3), "seizure")]
    for moment in rng.uniform(0, seconds - 0.3, rng.poisson(seconds / 8)):
        if not onset - 0.5 < moment < onset + duration:
            near = slice(*np.searchsorted(times, [moment - 0.2, moment + 0.6]))
            data[:, near] += np.outer(
                field, rng.uniform(2, 5) * spike_and_wave(times[near] - moment)
            )
            events.append(Event(round(moment, 3), 0.3, "spike"))
    return events


def _seizure(
    times: np.ndarray, onset: float, duration: float, rng: np.random.Generator
) -> np.ndarray:
    """Spike-and-wave or a sharp rhythm that slows as it goes on, at unit amplitude."""
    spike_wave = rng.random() < 0.5
    first, last = (
        (rng.uniform(3, 4), rng.uniform(2, 3))
        if spike_wave
        else (rng.uniform(6, 9), rng.uniform(3, 5))
    )
    rate = np.interp(times, [onset, onset + duration], [first, last])
    rate *= 1 + 0.08 * np.sin(2 * np.pi * (rng.uniform(0.2, 0.6) * times + rng.random()))
    cycles = np.cumsum(rate) * (times[1] - times[0])
    if spike_wave:
        wave = spike_and_wave(cycles % 1 / 3)
    else:
        harmonics = np.arange(1, 5)
        wave = np.sin(2 * np.pi * np.outer(cycles, harmonics) + rng.random(4)) @ harmonics**-1.3
    return (wave - wave.mean()) / wave.std()


def spike_and_wave(delay: np.ndarray) -> np.ndarray:
    return 0.45 * np.exp(-(((delay - 0.19) / 0.07) ** 2)) - np.exp(-(((delay - 0.04) / 0.015) ** 2))


def plateau(times: np.ndarray, onset: float, duration: float, ramp: float) -> np.ndarray:
    return np.clip(np.minimum(times - onset, onset + duration - times) / ramp, 0, 1)
