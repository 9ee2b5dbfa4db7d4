"""An image recipe's network in words, as it is really built."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from eeg2img.models._base import Record
from eeg2img.support import counted
from transfer.backbones import BACKBONES, Outline, outline


def network_outline(settings: Mapping[str, Any]) -> Outline:
    """The blocks that an image recipe builds, trains and pools."""
    layers = (settings[key] for key in ("trainable", "pool", "last_block"))
    return outline(settings["backbone"], *layers)


def describe_network(
    settings: Mapping[str, Any],
    training: bool = True,
    records: Sequence[Record] = (),
    head: bool = True,
) -> str:
    """Family, cut, parameters, image size, the layers that train unless declined, and weights.

    With the ``records`` of fitted models, it also says what became of the training, and unless
    declined what the ``head`` kept.
    """
    name, parts = settings["backbone"], [f"{settings['size']} px"]
    if built := known_outline(settings):
        name += f" cut after {built.blocks[-1]}" * built.is_cut
        parts.insert(0, f"{built.parameters / 1e6:.2f} M parameters")
        parts += [describe_outcome(settings, records)] * training
    network = f"{name} ({', '.join(parts)}), {describe_weights(settings, records)}"
    if any(record.get("trained_by_hand") for record in records):
        network += ", then trained further by hand"
    return "; ".join(filter(None, [network, describe_head(records if head else ())]))


def describe_outcome(settings: Mapping[str, Any], records: Sequence[Record]) -> str:
    """:func:`describe_training`, with whether that training was kept."""
    planned, n_undone = describe_training(settings), sum(record["undone"] for record in records)
    if settings["trainable"] == "head" or not records:
        return planned
    layers = planned.removesuffix(" trained")
    if n_undone == len(records):
        everywhere = f" in all {len(records)} folds" if len(records) > 1 else ""
        return f"frozen, since fine-tuning {layers} was undone{everywhere}"
    if len(records) == 1:
        return f"{planned} and kept"
    kept = f"{planned}, kept in {len(records) - n_undone} of {len(records)} folds"
    return f"{kept} and undone in {n_undone}" if n_undone else kept


def describe_head(records: Sequence[Record]) -> str:
    """What the head kept and was shown, and which of that was picked; nothing for the plain head."""
    named, picked = [], []
    for key in ("keep", "whiten", "resolution", "penalty"):
        values = [record["used"][key] for record in records if key in record.get("used", ())]
        phrases = [in_words(key, value) for value in values]
        if not any(key in record.get("picked", ()) for record in records):
            # Variants of a study may differ, as where only some images have frequencies.
            named += [
                f"{phrase}{'' if all(values) else ' where it applies'}"
                for phrase in dict.fromkeys(compress(phrases, values))
            ]
        elif key == "penalty" and min(values) < max(values):
            picked.append(f"penalty {min(values):g} to {max(values):g}")
        else:
            picked.append(tally(phrases))
    if picked:
        named.append(f"picked on training data: {', '.join(picked)}")
    return "; ".join(named)


def tally(phrases: Sequence[str]) -> str:
    """The phrase that all folds share, or each with its number of folds."""
    counts = Counter(phrases).most_common()
    if len(counts) == 1:
        return counts[0][0]
    return " or ".join(f"{phrase} ({counted(count, 'fold')})" for phrase, count in counts)


def in_words(key: str, value: Any) -> str:
    if key == "keep":
        return f"{' and '.join(value)} kept" if value else "maps averaged whole"
    if key == "penalty":
        return f"penalty {value:g}"
    if key == "whiten":
        return "channels whitened" if value else "no whitening"
    return "fine resolution" if value else "plain resolution"


def describe_training(settings: Mapping[str, Any]) -> str:
    """Which layers train, such as ``frozen`` or ``layer2_0 to layer2_1 trained``."""
    built = network_outline(settings)
    if not built.trained:
        return "frozen"
    if settings["trainable"] == "all":
        return "all layers trained"
    first, last = (built.blocks.index(built.trained[end]) for end in (0, -1))
    is_span = len(built.trained) == last - first + 1 > 1
    blocks = f"{built.trained[0]} to {built.trained[-1]}" if is_span else ", ".join(built.trained)
    return f"{blocks} trained"


def describe_weights(settings: Mapping[str, Any], records: Sequence[Record] = ()) -> str:
    """Where the network's first weights came from."""
    weights = settings["weights"]
    if weights is None:  # which is no surprise for the small networks, as they are made for that
        is_small = settings["backbone"] in ("resnet-mini", "resnet-fine")
        return "trained from random weights" if is_small else "RANDOM initial weights"
    if not all(record.get("weights_loaded", True) for record in records):
        return "NO LOADED weights (its build function ignores them)"
    if (settings["backbone"], weights) == ("resnet-fine", "imagenet"):
        return "kernels cut from the ImageNet weights of resnet18"
    return "ImageNet weights" if weights == "imagenet" else f"weights from {Path(weights).name}"


def known_outline(settings: Mapping[str, Any]) -> Outline | None:
    """A stored model may name a backbone that this process has not registered, or has otherwise."""
    try:
        return network_outline(settings) if settings["backbone"] in BACKBONES else None
    except ValueError:
        return None
