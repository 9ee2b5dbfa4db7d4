"""What the class profiles come to: each class's main frequencies and electrodes, with their direction.

A profile says where the evidence lies, but not whether it is power that is there or power that is
missing. That is read off the recorded EEG.
"""

from typing import Any

import numpy as np
from scipy.signal import find_peaks

from eeg2img.data import Windows, log_band_powers
from eeg2img.explain._profiles import Profile

_MOST_NAMED = 3
_LEAST_HEIGHT = 0.25  # of a class's highest
_STANDARD_ERRORS = 2  # by which the power must differ, or its direction is not certain
_CYCLES = 12  # a band's frequency over its width


def class_findings(
    windows: Windows, labels: list[str], spectrum: Profile, channels: Profile
) -> dict[str, dict[str, list[dict[str, Any]]]]:
    """By class, its ``frequencies`` and ``electrodes``, the strongest first.

    Each has ``power``, which is "more" or "less" than the mean of all classes, and ``certain``, which
    is None where there is no interval. A frequency's direction is that at the class's first electrode,
    and an electrode's is that at the first frequency.
    """
    band = max(0.5, spectrum.places[0]), spectrum.places[-1]
    parts = [log_band_powers(X, windows.sfreq, band, _CYCLES) for X in windows.batches()]
    hertz, powers = parts[0][0], np.concatenate([part for _, part in parts])
    by_class = [powers[windows.labels == label] for label in labels]
    means = np.array([one.mean(axis=0) for one in by_class])
    variances = np.array([one.var(axis=0) / len(one) for one in by_class])
    contrast = np.eye(len(labels)) - 1 / len(labels)
    differences = np.tensordot(contrast, means, 1)
    directions = np.where(differences > 0, "more", "less")
    is_clear = np.square(differences) > _STANDARD_ERRORS**2 * np.tensordot(
        contrast**2, variances, 1
    )

    findings = {}
    for number, label in enumerate(labels):
        curve = spectrum.importance[number]
        peaks = find_peaks(np.pad(curve, 1), prominence=_LEAST_HEIGHT / 2 * abs(curve.max()))[0] - 1
        rows = _strongest(spectrum, number, peaks)
        places = _strongest(channels, number, np.arange(len(channels.places)))
        first_row, first_place = (one.importance[number].argmax() for one in (spectrum, channels))
        bands = np.abs(np.log(hertz / spectrum.places[:, None])).argmin(axis=1)
        of_class = directions[number]
        findings[label] = {
            "frequencies": [
                {
                    "hertz": round(float(spectrum.places[row]), 1),
                    "power": str(of_class[first_place, bands[row]]),
                    "certain": _is_certain(spectrum, number, row)
                    and bool(is_clear[number, first_place, bands[row]]),
                }
                for row in rows
            ],
            "electrodes": [
                {
                    "name": str(channels.places[place]),
                    "hertz": round(float(spectrum.places[first_row]), 1),
                    "power": str(of_class[place, bands[first_row]]),
                    "certain": _is_certain(channels, number, place)
                    and bool(is_clear[number, place, bands[first_row]]),
                }
                for place in (places if len(channels.places) > 1 else ())
            ],
        }
    return findings


def _strongest(profile: Profile, number: int, candidates: np.ndarray) -> list[int]:
    values = profile.importance[number]
    ranked = candidates[np.argsort(-values[candidates], kind="stable")]
    return list(ranked[values[ranked] > _LEAST_HEIGHT * abs(values.max())][:_MOST_NAMED])


def _is_certain(profile: Profile, number: int, place: int) -> bool | None:
    low = profile.low[number, place]
    return None if np.isnan(low) else bool(low > 0)
