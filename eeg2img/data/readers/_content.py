"""Tells by their values which columns of an array or a table are no EEG."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eeg2img.data import contact_of, electrodes, normalise
from eeg2img.data.readers._choice import reason_in_name

CODES = "labels or markers"
_CONSTANT, _STEPS, _OTHER_SCALE = "a constant", "it moves in steps", "far from the others in size"
_UNNAMED = re.compile(r"ch\d+")
_MOST_LABEL_VALUES, _FEWEST_SAMPLES_JUDGED = 10, 50
_SELDOM = 0.1  # of the samples: EEG changes at nearly every one
_LARGEST_RATIO = 100  # of standard deviations; a seizure's focus or a bad contact stays below it


def reasons_in_values(signals: np.ndarray, labels: Sequence[str] = ()) -> list[str | None]:
    """For each row (channels, samples), why its values cannot be EEG, if those of another can.

    A row that ``labels`` call an electrode may be dead or noisy, and is still one. Any other must
    also move as the rest do, and be of their size.
    """
    rows = [signal[np.isfinite(signal)].astype(float) for signal in signals]
    reasons = [_reason_alone(row) for row in rows]
    stds = np.array([row.std() if len(row) else 0 for row in rows])
    usable = [std for std, reason in zip(stds, reasons, strict=True) if std > 0 and not reason]
    if not usable or signals.shape[1] < _FEWEST_SAMPLES_JUDGED:
        return [None] * len(signals)
    change_rates = np.array([np.mean(np.diff(row) != 0) if len(row) > 1 else 0 for row in rows])
    for row, label in enumerate(labels):
        is_settled = reasons[row] or electrodes(normalise(label)) or reason_in_name(label)
        if is_settled or not len(rows[row]):
            continue
        ratio = stds[row] / np.median(usable)
        if not stds[row]:  # a dead input is zero, and a numbered contact may be stuck anywhere
            is_contact = contact_of(label) and not _UNNAMED.fullmatch(label)
            # Where the EEG has given way to other columns, zeros are an unused input or no markers.
            is_beyond_eeg = row > 0 and reasons[row - 1] and not all(reasons[:row])
            reasons[row] = _CONSTANT if (rows[row][0] or is_beyond_eeg) and not is_contact else None
        elif change_rates[row] < _SELDOM * change_rates.max():
            reasons[row] = _STEPS
        elif len(usable) > 2 and not 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO:
            reasons[row] = _OTHER_SCALE
    return reasons


def notes_on_signals(left_out: Mapping[str, str]) -> list[str]:
    """What to say of the columns that were left out for their signal alone, which may be a mistake."""
    unsure = (_CONSTANT, _STEPS, _OTHER_SCALE)
    named = ", ".join(f"{label} ({why})" for label, why in left_out.items() if why in unsure)
    return [f"left out as no EEG: {named}; give channels to keep any"] if named else []


def _reason_alone(signal: np.ndarray) -> str | None:
    values, steps = np.unique(signal), np.diff(signal)
    if len(values) < 2:
        return None
    are_few_integers = len(values) <= _MOST_LABEL_VALUES and not (values % 1).any()
    if are_few_integers and (len(values) <= 3 or np.mean(steps != 0) < _SELDOM):
        return CODES
    step = np.median(steps)
    counts_up = step > 0 and np.mean(np.isclose(steps, step, rtol=1e-3, atol=0)) > 0.9
    return "a counter or a clock" if counts_up or (steps >= 0).all() else None
