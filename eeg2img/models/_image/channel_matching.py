"""Which of a head's weights each channel gets, where the head has some for every electrode."""

import warnings
from collections.abc import Sequence

import numpy as np

from eeg2img.signals import default_channels, normalise


def match_channels(trained: Sequence[str], given: Sequence[str], strict: bool) -> np.ndarray:
    """For each given channel, its mixture of the trained channels' weights: (n_given, n_trained).

    A row of zeros leaves a channel out. A missing channel is an error if matching is ``strict``.
    """
    # Spellings such as T3 and T7 count as one, unless that would merge two trained channels.
    spell = normalise if len(set(map(normalise, trained))) == len(trained) else str
    mixing = (
        np.equal.outer(*(np.array(list(map(spell, names))) for names in (given, trained))) * 1.0
    )
    missing = [name for name, column in zip(trained, mixing.T, strict=True) if not column.any()]
    is_unknown = ~mixing.any(axis=1)
    unknown = np.array(given)[is_unknown].tolist()
    about = "The model has weights for each of its channels"
    if missing and strict:
        raise ValueError(
            f"{about} (keep='channels'), and this EEG lacks {', '.join(missing)}. It has "
            f"{', '.join(given)}."
        )
    is_unnamed = default_channels(len(trained)) in (tuple(given), tuple(trained))
    if missing and is_unnamed and len(given) == len(trained):
        pairs = ", ".join(f"{one} as {other}" for one, other in zip(given, trained, strict=True))
        _warn(f"{about}, and cannot match these by name, so it takes them in order: {pairs}.")
        return np.eye(len(trained))
    if missing:
        mixing[is_unknown] = 1 / len(trained)
        others = f", and gives {', '.join(unknown)} the mean of all weights" if unknown else ""
        _warn(
            f"{about}, and this EEG lacks {', '.join(missing)}. It goes on without{others}, and may "
            "do worse. A model for any electrodes is trained with keep=['frequency']."
        )
    elif unknown:
        _warn(f"{about}, and none for {', '.join(unknown)}, which it leaves out.")
    return mixing


def positions_of(trained: Sequence[str], given: Sequence[str]) -> list[int] | None:
    """The position among those given of each trained channel; None if one is missing."""
    with warnings.catch_warnings(action="ignore"):  # predicting gives them
        mixing = match_channels(trained, given, strict=False)
    return mixing.argmax(axis=0).tolist() if (mixing == 1).any(axis=0).all() else None


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=4)
