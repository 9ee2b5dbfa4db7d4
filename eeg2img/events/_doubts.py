"""Reasons to distrust a detection that rests on a baseline."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import softmax

from eeg2img.data import (
    BANDS_HZ,
    RHYTHMS,
    AgainstBaseline,
    Recording,
    band_powers,
    dividing_kernels,
)
from eeg2img.events._alarms import runs
from eeg2img.events._scan import Scanner
from transfer._utils import batches

# The power in each band of ordinary waking EEG, but for its level.
_USUAL_SPECTRUM = 1 / (1 + (BANDS_HZ / 8) ** 1.6)
_SPREAD_OF_A_SEIZURE = 10.0  # as a multiple of the baseline, where background has about 3
# Microvolts, against that spectrum. Most waking background lies under it, and most seizures above.
_SMALLEST_SEIZURE = 18.0
_LONGEST_STEP, _FEWEST_PROBES = 120.0, 12  # seconds between probes, and probes in a short recording
_SHORTEST_DOUBT, _SHARE_OF_A_SHORT_ONE = 240.0, 0.6  # seconds, and of a short recording
_DOUBTFUL = 0.55  # a mean probability; a warning needs less certainty than an alarm
_WINDOWS_PER_BATCH = 64
_SHORTEST_BASELINE, _LONGEST_BASELINE = 20.0, 300.0  # seconds
# Of power: a change of gain raises every band by this much or more, and all about alike.
_SMALLEST_RISE, _WIDEST_SCATTER = 6.0, 3.0
_WINDOWS_PER_EVENT = 6


def seizure_in_the_baseline(
    scanner: Scanner, recording: Recording, starts: np.ndarray, in_events: np.ndarray
) -> Iterator[tuple[float, float]]:
    """A seizure that lasts for minutes, or fills a short recording, becomes its own baseline.

    So some of the judged windows, which begin at ``starts``, get a second look against a textbook
    spectrum. ``found`` marks those that already lie in an event. It gives where each doubted stretch
    begins and ends, in seconds.
    """
    baseline = recording.samples
    if not isinstance(baseline, AgainstBaseline) or not len(starts):
        return
    judged_seconds = len(starts) * scanner.step
    stride = max(1, round(min(_LONGEST_STEP, judged_seconds / _FEWEST_PROBES) / scanner.step))
    probes = np.arange(stride // 2, len(starts), stride)

    def look_at(rows: np.ndarray) -> np.ndarray:
        probed = starts[np.clip(rows, 0, len(starts) - 1)]
        parts = (probed[part] for part in batches(len(probed), _WINDOWS_PER_BATCH))
        seen = [_second_look(scanner, baseline, recording.channels, part) for part in parts]
        return np.concatenate([[], *seen])

    # One window says too little, so its two neighbours join in, unless it is plainly ordinary.
    looks = look_at(probes)
    suspects = probes[looks > 0]
    looks[looks > 0] += look_at(suspects - 1) + look_at(suspects + 1)
    looks /= 3

    shortest = min(_SHORTEST_DOUBT, _SHARE_OF_A_SHORT_ONE * judged_seconds)
    n_averaged = min(len(probes), 1 + int(shortest / (stride * scanner.step)))
    lasting = sliding_window_view(looks, n_averaged).mean(axis=1)
    is_doubted = np.convolve(lasting >= _DOUBTFUL, np.ones(n_averaged)) > 0
    for first, stop in runs(is_doubted):
        doubted = probes[first:stop]
        if in_events[doubted].mean() < 0.5:
            # Beyond the outermost probes, nothing says that the EEG is any different.
            ends = [doubted[0] if first else 0, doubted[-1] if stop < len(probes) else -1]
            begin, end = starts[ends] / recording.sfreq
            yield float(begin), float(end)


def clean_stretch_near(
    onsets: np.ndarray, is_clean: np.ndarray, is_doubted: np.ndarray
) -> tuple[float, float] | None:
    """The seconds of up to five minutes of clean windows: the longest such, and of those the nearest."""
    middle, candidates = onsets[is_doubted].mean(), []
    for first, stop in runs(is_clean):
        begin, end = float(onsets[first]), float(onsets[stop - 1])
        length = min(end - begin, _LONGEST_BASELINE)
        begin = end - length if end < middle else begin
        candidates.append((round(length), -abs(begin - middle), (begin, begin + length)))
    seconds, _, stretch = max(candidates, default=(0, 0, None))
    return stretch if seconds >= _SHORTEST_BASELINE else None


def describe_doubted(name: str, stretches: Sequence[tuple[float, float]]) -> str:
    times = ", ".join(f"{begin:.0f} to {end:.0f} s" for begin, end in stretches)
    return (
        f"{name}: from about {times} the baseline is itself rhythmic. Against quieter EEG it is mostly "
        "no seizure either, but look there."
    )


def changes_of_gain(
    scanner: Scanner, recording: Recording, starts_by_event: Sequence[np.ndarray]
) -> Iterator[str]:
    """Name the events in which all frequencies have risen alike, since a seizure favours some."""
    if not isinstance(recording.samples, AgainstBaseline):
        return
    alike = []
    for number, starts in enumerate(starts_by_event, start=1):
        _, X = scanner.read(recording, starts[:: max(1, len(starts) // _WINDOWS_PER_EVENT)])
        powers = band_powers(X, recording.sfreq).reshape(-1, len(BANDS_HZ))
        # The lowest band lies on the filter's edge.
        rises = np.median(powers[np.isfinite(powers[:, 0]), 1:], axis=0)
        if rises.min() > max(_SMALLEST_RISE, rises.max() / _WIDEST_SCATTER):
            alike.append(str(number))
    if alike:
        yield (
            f"{recording.name}: in event {', '.join(alike)}, all frequencies are louder alike. That may "
            "be a change of gain or of an electrode, and no seizure."
        )


def _second_look(
    scanner: Scanner, baseline: AgainstBaseline, channels: Sequence[str], starts: np.ndarray
) -> np.ndarray:
    """The probability of a seizure in these windows by their shape, with the level of one assumed."""
    kernels = dividing_kernels(_USUAL_SPECTRUM[None], scanner.data.sfreq, baseline.block)
    X = np.stack(
        [baseline.divided(start, start + scanner.data.samples, kernels) for start in starts]
    )
    spreads = np.quantile(X.std(axis=2), 0.75, axis=1)
    is_suspect = (spreads >= _SMALLEST_SEIZURE) & ~_is_alpha(X, scanner.data.sfreq)
    probabilities = np.zeros(len(X))
    if is_suspect.any():
        levelled = X[is_suspect] * (_SPREAD_OF_A_SEIZURE / spreads[is_suspect, None, None])
        logits = scanner.model.for_channels(channels).logits(levelled.astype(np.float32))
        probabilities[is_suspect] = softmax(logits, axis=1)[:, -1]
    return probabilities


def _is_alpha(X: np.ndarray, sfreq: float) -> np.ndarray:
    """Whether each window's strongest rhythm is alpha, which healthy people keep up for minutes."""
    power = np.square(np.abs(fft.rfft(X))).mean(axis=1)
    strongest = fft.rfftfreq(X.shape[2], 1 / sfreq)[power.argmax(axis=1)]
    low, high = RHYTHMS["alpha"]
    return (low <= strongest) & (strongest < high)
