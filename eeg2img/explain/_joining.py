"""Joins the explanations that the models of several folds gave of their own windows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeg2img.data import Windows
from eeg2img.explain._explanation import Explanation
from eeg2img.explain._profiles import onto_rows


def join_explanations(
    parts: Sequence[tuple[Explanation, np.ndarray]],
    windows: Windows,
    groups: np.ndarray,
    about: str,
) -> Explanation:
    """One explanation of ``windows``, from each part with its rows among them.

    Folds may have learned other colour ranges, or chosen other frequencies. All windows are then
    shown as the fold with the widest range of frequencies draws them, and the maps are moved onto
    its rows. ``about`` takes the place of what the parts say of their models.
    """
    methods = ". Or: ".join(dict.fromkeys(part._description for part, _ in parts))
    parts = sorted(parts, key=lambda part: -_octaves(part[0]))
    first = parts[0][0]
    order = np.argsort(np.concatenate([rows for _, rows in parts]))
    alike = [_shown_as(first, part) for part, _ in parts]
    if any(_octaves(part) != _octaves(first) for part, _ in parts):
        about += " The folds differed in their frequency axis, and are all shown on the widest."

    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in alike])[order]

    biases = [np.full(len(part), part.bias) for part in alike]
    return replace(
        first,
        windows=windows,
        bias=None if first.bias is None else np.concatenate(biases)[order],
        caption=f"{about} Maps: {methods}.",
        origin=about,
        _models=[(part._models[0][0], rows) for part, rows in parts],
        _groups=groups,
        _description=methods,
        **{
            name: joined(name)
            for name in (
                "probabilities",
                "targets",
                "images",
                "maps",
                "_time",
                "_over_rows",
                "_by_channel",
            )
        },
    )


def _octaves(explanation: Explanation) -> float:
    spectral = (axes.frequencies for axes in explanation.axes if axes.frequencies is not None)
    return float(sum(np.log2(hertz.max() / hertz.min()) for hertz in spectral))


def _shown_as(first: Explanation, part: Explanation) -> Explanation:
    if all(
        repr(one.get_params()) == repr(other.get_params()) and np.all(one.limits_ == other.limits_)
        for one, other in zip(first.encoders, part.encoders, strict=True)
    ):
        return part
    maps, over_rows = part.maps.copy(), part._over_rows.copy()
    for view, (source, target) in enumerate(zip(part.axes, first.axes, strict=True)):
        mover = onto_rows(source, target)
        maps[:, :, view] = mover @ maps[:, :, view]
        over_rows[:, :, view] = over_rows[:, :, view] @ mover.T
    images = first._models[0][0].images(part.windows.X)
    return replace(part, images=images, maps=maps, _over_rows=over_rows)
