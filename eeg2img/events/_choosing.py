"""Chooses alarm settings on training data, from models that did not learn the windows."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import expit, logit, softmax

from eeg2img.data import Windows, means_seizure, seizures_by_record
from eeg2img.events._alarms import ROUNDING, AlarmSettings
from eeg2img.events._context import gather, in_context
from eeg2img.recipe import Recipe

# The earlier value wins a tie. All but the thresholds count windows.
_THRESHOLDS = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.9, 0.95)
_WIDTHS, _LENGTHS, _GAPS = (1, 3, 5), (1, 2, 3), (1, 2, 0, 4)

_SHORTEST_EVENT, _LONGEST_PAUSE = 10.0, 10.0  # seconds
_NEAR_A_SEIZURE = (30, 180)  # seconds before and after, in which an alarm is not counted as false
_PEAKS_IN_THE_TAIL = 10  # fewer give a shaky slope, and more reach into ordinary background
_LEAST_PROBABILITY = 1e-6  # keeps the log-odds finite
_BREAK = 1.5  # steps between two windows, from which one is missing there
_LOWEST_THRESHOLD, _HIGHEST_THRESHOLD = 0.5, 0.95
# Where the background is too short to hold so many false alarms, the rate is a guess, and new
# equipment tends to raise it.
_ALARMS_TO_TRUST, _LOWEST_UNTRUSTED = 5, 0.7


def has_onsets(windows: Windows) -> bool:
    """Whether seizures begin or end inside the recordings, as they do not in Bonn."""
    if windows.y is None or windows.marks or "" in windows.records:
        return False
    table = windows.to_frame()
    return bool(
        (table.groupby("record")["label"].nunique() > 1).any()
        and not table.duplicated(["record", "onset"]).any()
    )


def is_scanned_whole(windows: Windows) -> bool:
    """Whether these are all windows of their recordings, labelled by the recordings' own seizures."""
    if not has_onsets(windows):
        return False
    outlines = seizures_by_record(windows)
    if windows.as_cut:
        return outlines.items() <= windows.as_cut.items()
    return means_seizure(windows.classes[-1]) and len(list(stretches(windows)[1])) == len(outlines)


def stretches(windows: Windows) -> tuple[float, Iterator[np.ndarray]]:
    """The step between windows in seconds, and the rows of each unbroken stretch, in time order."""
    order = np.lexsort((windows.onsets, windows.records))
    records, onsets = windows.records[order], windows.onsets[order]
    same_record, delays = records[1:] == records[:-1], np.diff(onsets)
    window_seconds = windows.shape[2] / windows.sfreq
    step = float(delays[same_record].min(initial=window_seconds))
    is_break = ~same_record | (delays > _BREAK * step)
    return step, iter(np.split(order, np.flatnonzero(is_break) + 1))


def choose_settings(
    windows: Windows,
    probabilities: np.ndarray,
    false_alarms: float | None = None,
    usual: float | None = None,
) -> AlarmSettings:
    """The settings for so many ``false_alarms`` an hour, or else those with the best F1.

    The ``probabilities`` of the last class are NaN for windows that the model learned. Where
    their background is too short to measure the rate, the ``usual`` threshold counts, if there is one.
    """
    if false_alarms is None:
        return _with_best_f1(windows, probabilities)
    step, parts = stretches(windows)
    length, pause = math.ceil(_SHORTEST_EVENT / step - ROUNDING), int(_LONGEST_PAUSE / step)
    log_odds = logit(np.clip(probabilities, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))
    background = np.where(_far_from_seizures(windows), log_odds, np.nan)
    hours = np.isfinite(background).sum() * step / 3600
    n_allowed = false_alarms * hours
    is_trusted = n_allowed >= _ALARMS_TO_TRUST

    if usual is not None and not is_trusted:
        threshold = usual
    else:
        peaks = np.concatenate([_alarm_levels(background[rows], length, pause) for rows in parts])
        estimate = float(expit(_level_passed(peaks, n_allowed)))
        lowest = _LOWEST_THRESHOLD if is_trusted else _LOWEST_UNTRUSTED
        threshold = round(min(max(estimate, lowest), _HIGHEST_THRESHOLD), 3)
    return AlarmSettings(threshold=threshold, merge_gap=_LONGEST_PAUSE, min_duration=length * step)


def _far_from_seizures(windows: Windows) -> np.ndarray:
    far, (before, after) = np.ones(len(windows), bool), _NEAR_A_SEIZURE
    for row in np.flatnonzero(windows.labels == windows.classes[-1]):
        delays = windows.onsets - windows.onsets[row]
        far &= (windows.records != windows.records[row]) | (delays < -before) | (delays > after)
    return far


def _alarm_levels(odds: np.ndarray, length: int, pause: int) -> np.ndarray:
    """For each rise in a stretch, the highest threshold that it stays above for ``length`` windows."""
    from scipy.ndimage import grey_closing

    padded = np.pad(np.nan_to_num(odds, nan=-np.inf), length, constant_values=-np.inf)
    # A pause that merging bridges counts as no dip.
    bridged = grey_closing(padded, pause + 1, mode="nearest")
    held = np.lib.stride_tricks.sliding_window_view(bridged, length).min(axis=1)
    before, here, after = held[:-2], held[1:-1], held[2:]
    return here[(here > before) & (here >= after)]


def _level_passed(peaks: np.ndarray, times: float) -> float:
    """The level that the peaks can be expected to pass so many times.

    A few hours of background hold too few false alarms to count, so an exponential tail is
    fitted to the highest peaks. With hardly any, nothing is known, and the answer is low.
    """
    n_in_tail = max(_PEAKS_IN_THE_TAIL, round(2 * times))
    highest = np.sort(peaks)[::-1][: n_in_tail + 1]
    if len(highest) < 3:
        return -math.inf
    tail, foot = highest[:-1], highest[-1]
    # With each step of this size upwards, the number of peaks that pass falls by a factor of e.
    decay = (tail - foot).mean()
    return float(foot + decay * math.log(len(tail) / times))


def _with_best_f1(windows: Windows, probabilities: np.ndarray) -> AlarmSettings:
    step, parts = stretches(windows)
    # All stretches make one chain, with enough unjudged windows between them to keep them apart.
    spacer = np.full(max(_WIDTHS) + max(_GAPS), -1)
    rows = np.concatenate([piece for part in parts for piece in (part, spacer)])
    chain = np.where(rows >= 0, probabilities[rows], np.nan)
    judged = ~np.isnan(chain)
    truth = judged & (windows.labels[rows] == windows.classes[-1])
    if not truth.any():
        return AlarmSettings()

    smoothed = {width * step: AlarmSettings(width * step).smooth(chain, step) for width in _WIDTHS}

    def f1(settings: AlarmSettings) -> float:
        called = np.zeros(len(chain), bool)
        for first, stop in settings.spans(smoothed[settings.smoothing], step).tolist():
            called[first:stop] = True
        return float(2 * (called & truth).sum() / ((called & judged).sum() + truth.sum()))

    candidates = (
        AlarmSettings(width * step, threshold, gap * step, length * step)
        for width, threshold, gap, length in product(_WIDTHS, _THRESHOLDS, _GAPS, _LENGTHS)
    )
    return max(candidates, key=f1)


def alarms_for(recipe: Recipe, windows: Windows, unseen_logits: np.ndarray) -> AlarmSettings:
    """Choose the alarm settings on probabilities from models that did not learn these windows."""
    reach = range(-recipe.context, recipe.context + 1)
    around = np.column_stack([windows.neighbours(offset) for offset in reach])
    unseen = softmax(in_context(gather(unseen_logits, around)), axis=1)[:, -1]
    return choose_settings(windows, unseen, recipe.false_alarms, recipe.threshold)
