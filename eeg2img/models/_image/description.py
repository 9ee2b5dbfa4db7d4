"""An image recipe's network in words, as it is really built."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from eeg2img.models._base import Record
from eeg2img.support import counted, to_fill_in
from transfer.backbones import (
    BACKBONES,
    Outline,
    is_checkpoint,
    is_users_model,
    name_and_source,
    outline,
)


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
    name = name_and_source(name)[0] if is_users_model(name) else name
    built = known_outline(settings)
    if built:
        name += f" cut after {built.blocks[-1]}" if built.is_cut else ""
        parts.insert(0, f"{built.parameters / 1e6:.2f} M parameters")
    if built and training:
        parts.append(describe_outcome(settings, records))
    network = f"{name} ({', '.join(parts)}), {describe_weights(settings, records)}"
    if any(record.get("trained_by_hand") for record in records):
        network += ", then trained further by hand"
    return "; ".join(filter(None, [network, describe_head(records if head else ())]))


def describe_outcome(settings: Mapping[str, Any], records: Sequence[Record]) -> str:
    """Which layers were to train, and with ``records`` whether that training was kept."""
    layers, n_undone = trained_layers(settings), sum(record["undone"] for record in records)
    planned = f"{layers} trained" if layers else "frozen"
    if not layers or not records:
        return planned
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


def trained_layers(settings: Mapping[str, Any]) -> str:
    """Such as ``all layers`` or ``layer2_0 to layer2_1``; empty for a frozen network."""
    built = network_outline(settings)
    if not built.trained:
        return ""
    if settings["trainable"] == "all":
        return "all layers"
    first, last = (built.blocks.index(built.trained[end]) for end in (0, -1))
    is_span = len(built.trained) == last - first + 1 > 1
    return f"{built.trained[0]} to {built.trained[-1]}" if is_span else ", ".join(built.trained)


def describe_weights(settings: Mapping[str, Any], records: Sequence[Record] = ()) -> str:
    """Where the network's first weights came from, for a caption."""
    return _origin_of_weights(settings, records)[0]


def weights_for_paper(settings: Mapping[str, Any], records: Sequence[Record]) -> str:
    """The same with their source, to follow "The network was built with"."""
    return _origin_of_weights(settings, records)[1]


def _origin_of_weights(settings: Mapping[str, Any], records: Sequence[Record]) -> tuple[str, str]:
    weights, backbone = settings["weights"], settings["backbone"]
    if weights is None and backbone in ("resnet-mini", "resnet-fine"):  # which are made for that
        return "trained from random weights", "random weights"
    if weights == "own" or any(record.get("weights_built_in") for record in records):
        words, source = "its own weights", to_fill_in("say what these were trained on")
    elif weights is None:
        words, source = "RANDOM initial weights", ""
    elif not all(record.get("weights_loaded", True) for record in records):
        words, source = "NO LOADED weights (its build function ignores them)", ""
    elif weights != "imagenet":
        words = f"weights from {Path(weights).name}"
        source = to_fill_in("say what these were trained on")
    elif is_checkpoint(backbone):
        words, source = f"the pretrained weights of {backbone}", "from the Hugging Face hub"
    elif backbone == "resnet-fine":
        words, source = "kernels cut from the ImageNet weights of resnet18", "(Deng et al. 2009)"
    else:
        words, source = "ImageNet weights", "(Deng et al. 2009)"
    return words, f"{words} {source}".strip()


def known_outline(settings: Mapping[str, Any]) -> Outline | None:
    """A stored model may name a backbone that this process has not registered, or has otherwise."""
    try:
        return network_outline(settings) if settings["backbone"] in BACKBONES else None
    except ValueError:
        return None
