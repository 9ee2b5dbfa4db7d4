"""What to tell the user of a model at chance: that it is, and what its settings may have hidden."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg2img.encoders import FINE_BAND, FINE_CYCLES
from eeg2img.evaluation.scoring._chance import Chance, against_chance
from eeg2img.models import Recipe, Record
from eeg2img.signals import Windows, log_band_powers, require_labels
from eeg2img.support import counted
from transfer.support import RowStore
from transfer.training import encode_labels, fit_head

_MOST_WINDOWS = 20_000
_NEARLY = 0.02  # of accuracy
_BROAD_BAND, _BROAD_CYCLES = (1.0, 80.0), 6  # as in the usual scalogram


class Way(NamedTuple):
    """A way to measure band powers: for each channel or as their mean, in narrow bands or broad ones."""

    channels: bool = False
    fine: bool = False


def describe_chance(chance: Chance) -> str:
    """One sentence for a model that is not shown to be above chance, and nothing for one that is."""
    if chance.above is None:
        return f"Above chance? The test had {counted(chance.n_groups, 'group')}: too few to tell."
    if chance.above:
        return ""
    return (
        f"Not above chance (balanced accuracy {chance.balanced_accuracy:.1%}, p = {chance.p:.2f} over "
        f"{chance.n_groups} groups): do not interpret this model or its maps."
    )


def blind_spot(
    recipe: Recipe,
    records: Sequence[Record],
    windows: Windows,
    groups: np.ndarray,
    tests: Sequence[np.ndarray],
) -> str:
    """If band powers separate the classes on the same folds, the setting that would show the model that."""
    if len(windows) > _MOST_WINDOWS:
        return ""
    ways = [Way(), Way(fine=True)]
    if windows.shape[1] > 1:
        ways += [Way(channels=True), Way(channels=True, fine=True)]
    try:
        chances = [_chance_of(windows, way, groups, tests) for way in ways]
    except ValueError:  # all windows have the same band powers
        return ""
    working = {way: chance for way, chance in zip(ways, chances, strict=True) if chance.above}
    if not working:
        return ""
    # The plainest way that does nearly as well as the best names the fewest settings.
    enough = max(chance.balanced_accuracy for chance in working.values()) - _NEARLY
    way, chance = next(pair for pair in working.items() if pair[1].balanced_accuracy >= enough)
    baseline = (
        f"Band power{' by channel' if way.channels else ''} reaches {chance.balanced_accuracy:.1%}"
    )
    return f"{baseline} on the same folds{_cure(recipe, records, way)}."


def _chance_of(
    windows: Windows, way: Way, groups: np.ndarray, tests: Sequence[np.ndarray]
) -> Chance:
    bands = (FINE_BAND, FINE_CYCLES) if way.fine else (_BROAD_BAND, _BROAD_CYCLES)
    powers = np.concatenate(
        [log_band_powers(X, windows.sfreq, *bands)[1] for X in windows.batches()]
    )
    features = powers.reshape(len(powers), -1) if way.channels else powers.mean(axis=1)
    y, predicted = require_labels(windows), np.zeros(len(windows), int)
    for test in tests:
        table, learned = RowStore(features[~test].shape), y[~test]
        table[0 : len(learned)] = features[~test]
        weights = encode_labels(learned, len(learned), "balanced")[2]
        kernel, bias, *_ = fit_head(table, learned, weights, groups[~test], "auto")
        predicted[test] = (features[test] @ kernel + bias).argmax(axis=1)
    tested = np.logical_or.reduce(tests)
    return against_chance(y[tested], [predicted[tested]], groups[tested])


def _cure(recipe: Recipe, records: Sequence[Record], way: Way) -> str:
    needed = ["frequency", "channels"] if way.channels else ["frequency"]
    if recipe.model != "image":
        return f": try the recipe transfer, with keep={needed}"
    used = [record["used"] for record in records]
    changes = []
    if not all(set(needed) <= set(settings["keep"]) for settings in used):
        changes.append(f"keep={needed} ({' '.join(f'--keep {name}' for name in needed)})")
    if not {"scalogram", "spectrogram", "packed"} & {
        spec["name"] for spec in recipe.settings["encoders"]
    }:
        changes.append("encoder='scalogram', whose rows are frequencies")
    if way.fine and not all(settings["resolution"] for settings in used):
        changes.append("resolution='fine' (--set resolution=fine)")
    if not changes:
        return ""
    other = (
        "" if recipe.name == "transfer" else "; or use the recipe transfer, which sets these itself"
    )
    return f", and sees what these settings hide: set {' and '.join(changes)}{other}"
