"""Which of a head's weights each channel gets, where the head has some for every electrode."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from eeg2img.data import default_channels, live_channels, normalise

_MOST_MISSING = 0.25  # of the trained channels


def match_channels(
    trained: Sequence[str], given: Sequence[str], strict: bool, together: bool = False
) -> np.ndarray:
    """For each given channel, which of the trained channels' weights it gets: (n_given, n_trained).

    A row of zeros leaves a channel out. A few may be missing, unless matching is ``strict``. Where the
    channels are drawn ``together``, it is their places in the image that they get.
    """
    # Spellings such as T3 and T7 count as one, unless that would merge two trained channels.
    spell = next(way for way in (_electrode, normalise, str) if _keeps_apart(way, trained, given))
    mixing = (
        np.equal.outer(*(np.array(list(map(spell, names))) for names in (given, trained))) * 1.0
    )
    missing = [name for name, column in zip(trained, mixing.T, strict=True) if not column.any()]
    unknown = np.array(given)[~mixing.any(axis=1)].tolist()
    about = f"The model has {'a place in its image' if together else 'weights'} for each of its channels"
    setting, remedy = (
        ("", "layout='separate'") if together else (" (keep='channels')", "keep=['frequency']")
    )
    is_unnamed = default_channels(len(trained)) in (tuple(given), tuple(trained))
    if missing and is_unnamed and len(given) == len(trained) and not strict:
        pairs = ", ".join(f"{one} as {other}" for one, other in zip(given, trained, strict=True))
        _warn(f"{about}, and cannot match these by name, so it takes them in order: {pairs}.")
        return np.eye(len(trained))
    if len(missing) > (0 if strict else _MOST_MISSING * len(trained)):
        raise ValueError(
            f"{about}{setting}, and this EEG lacks {', '.join(missing)}. It has "
            f"{', '.join(given)}. Rename them, or train a model for any electrodes with {remedy}."
        )
    if missing:
        _warn(f"{about}, and this EEG lacks {', '.join(missing)}. It goes on without.")
    if unknown:
        _warn(f"{about}, and none for {', '.join(unknown)}, which it leaves out.")
    return mixing


def positions_of(trained: Sequence[str], given: Sequence[str]) -> list[int] | None:
    """The position among those given of each trained channel; None if one is missing."""
    with warnings.catch_warnings(action="ignore"):  # predicting gives them
        mixing = match_channels(trained, given, strict=False)
    return mixing.argmax(axis=0).tolist() if (mixing == 1).any(axis=0).all() else None


def live_among(X: np.ndarray, mixing: np.ndarray | None) -> np.ndarray:
    """Which channels of each window count: those that are matched, and not flat."""
    if mixing is None:
        return live_channels(X)
    known = mixing.sum(axis=1) > 0
    return np.asarray(live_channels(X * known[:, None]) & known)


def _electrode(name: str) -> str:
    """Against an ear or a mastoid, as in C3-A2, a channel is still that electrode's."""
    return re.sub(r"-[AM][12]$", "", normalise(name))


def _keeps_apart(spell: Callable[[str], str], *lists: Sequence[str]) -> bool:
    return all(len(set(map(spell, names))) == len(set(names)) for names in lists)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=4)
