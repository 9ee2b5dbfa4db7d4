"""An image recipe's network in the words of a paper, as it is really built."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg2img._utils import counted, in_a_row, to_fill_in
from eeg2img.models._base import Record
from transfer.backbones import (
    BACKBONES,
    NO_NETWORK,
    Outline,
    blocks_of,
    is_checkpoint,
    name_and_source,
    outline,
)

_NOT_COUNTED = r"stem|top|post|conv1|pool\d"  # papers count the blocks between these
_IMAGES = {
    "scalogram": "scalograms",
    "spectrogram": "spectrograms",
    "topomap": "scalp maps",
    "tqwt": "TQWT images",
    "waveform": "waveform plots",
}


def network_outline(settings: Mapping[str, Any]) -> Outline:
    """The blocks that an image recipe builds, trains and pools."""
    layers = (settings[key] for key in ("trainable", "pool", "last_block"))
    return outline(settings["backbone"], *layers)


def known_outline(settings: Mapping[str, Any]) -> Outline | None:
    """A stored model may name a backbone that this process has not registered, or has otherwise."""
    try:
        return network_outline(settings) if settings["backbone"] in BACKBONES else None
    except ValueError:
        return None


def describe_network(
    settings: Mapping[str, Any],
    training: bool = True,
    records: Sequence[Record] = (),
    encoder: bool = True,
) -> str:
    """The network, its weights and the size of its images; unless declined, what trains and the encoder.

    With the ``records`` of fitted models, it also says what became of the training.
    """
    names = {spec["name"] for spec in settings["encoders"]}
    kind = _IMAGES.get(names.pop(), "images") if encoder and len(names) == 1 else "images"
    if settings.get("layout") == "together" and kind != _IMAGES["topomap"]:
        tiles = "images of all channels" if kind == "images" else f"tiled {kind}"
        kind = "pages of traces" if kind == _IMAGES["waveform"] else tiles
    images = f"on {kind} of {settings['size']} px"
    if settings["backbone"] == NO_NETWORK:
        return f"a linear classifier with no network, {images}"
    network, built = name_and_source(settings["backbone"])[0], known_outline(settings)
    if built:
        cut = f"{blocks_kept(settings)}, " if built.is_cut else ""
        network += f" ({cut}{built.parameters / 1e6:.2f} M parameters)"
    parts = [f"{network} with {_origin_of_weights(settings, records)[0]}"]
    if built and training:
        parts.append(describe_outcome(settings, records))
    if any(record.get("trained_by_hand") for record in records):
        parts.append("then trained further by hand")
    return ", ".join([*parts, images])


def describe_outcome(settings: Mapping[str, Any], records: Sequence[Record]) -> str:
    """Which layers were to train, and with ``records`` whether that training was undone."""
    layers, n_undone = trained_layers(settings), sum(record["undone"] for record in records)
    if not layers:
        return "frozen"
    trained = f"{layers} {'trained' if settings['weights'] is None else 'fine-tuned'}"
    if not n_undone:
        return trained
    if n_undone < len(records):
        return f"{trained} (undone in {n_undone} of {len(records)} folds)"
    return f"frozen (fine-tuning was undone{f' in all {n_undone} folds' if n_undone > 1 else ''})"


def blocks_kept(settings: Mapping[str, Any]) -> str:
    """Such as ``first 4 of 8 blocks``."""
    kept = _counted(network_outline(settings).blocks)
    whole = _counted([block.name for block in blocks_of(settings["backbone"])])
    return f"first {len(kept)} of {len(whole)} blocks" if kept else "first layers"


def trained_layers(settings: Mapping[str, Any]) -> str:
    """Such as ``all layers`` or ``last 2 blocks``; empty for a frozen network."""
    built = network_outline(settings)
    layers = [number for number, trains in enumerate(built.trains) if trains]
    if len(layers) in (0, len(built.trains)):
        return "all layers" if layers else ""
    blocks, trained = _counted(built.blocks), _counted(built.trained)
    is_whole = len(layers) == sum(block in built.trained for block in built.block_of_layer)
    amount = (
        counted(len(trained), "block") if trained and is_whole else counted(len(layers), "layer")
    )
    if layers == list(range(len(built.trains)))[-len(layers) :]:
        return f"last {amount.removeprefix('1 ')}"
    if layers == list(range(len(layers))):
        return f"first {amount.removeprefix('1 ')}"
    if trained and is_whole:
        numbers = in_a_row([str(blocks.index(block) + 1) for block in trained])
        return f"{'blocks' if len(trained) > 1 else 'block'} {numbers}"
    return f"layers {layers[0] + 1} to {layers[-1] + 1}"


def weights_for_paper(settings: Mapping[str, Any], records: Sequence[Record]) -> str:
    """Where the first weights came from, with their source, to follow "The network had"."""
    return _origin_of_weights(settings, records)[1]


def weights_after_training(
    settings: Mapping[str, Any], record: Record, data: str
) -> tuple[str, str]:
    """What a model's weights are once it has learned ``data``: for a caption, and for a paper."""
    short, long = _origin_of_weights(settings, [record])
    if record["trained_by_hand"]:
        return f"{short}, trained on {data}", f"{long}, and was first trained by hand on {data}"
    if settings["trainable"] == "head" or record["undone"]:
        frozen = f", which a detector of {data} had left as they were"
        return short + frozen, long + frozen
    layers = trained_layers(settings) if known_outline(settings) else "some layers"
    return f"{short}, first trained on {data}", (
        f"{long}, and was first trained on {data} ({layers}, {counted(settings['epochs'], 'epoch')}); "
        "its classifier was then replaced"
    )


def _counted(blocks: Sequence[str]) -> list[str]:
    return [block for block in blocks if not re.fullmatch(_NOT_COUNTED, block)]


def _origin_of_weights(settings: Mapping[str, Any], records: Sequence[Record]) -> tuple[str, str]:
    """For a caption, and with their source for a paper."""
    for record in records:
        if record.get("first_stage"):
            short, long = record["first_stage"]
            return short, long
    short, source = _first_weights(settings, records)
    return short, f"{short} {source}".strip()


def _first_weights(settings: Mapping[str, Any], records: Sequence[Record]) -> tuple[str, str]:
    weights, backbone = settings["weights"], settings["backbone"]
    unknown = to_fill_in("say what these were trained on")
    if weights == "own" or any(record.get("weights_built_in") for record in records):
        return "its own weights", unknown
    if weights is None:
        return "random initial weights", ""
    if not all(record.get("weights_loaded", True) for record in records):
        return "no loaded weights (its build function ignores them)", ""
    if weights != "imagenet":
        return f"weights from {Path(weights).name}", unknown
    if is_checkpoint(backbone):
        return f"the pretrained weights of {backbone}", "from the Hugging Face hub"
    if backbone == "resnet-fine":
        return "kernels cut from the ImageNet weights of ResNet-18", "(Deng et al. 2009)"
    return "ImageNet weights", "(Deng et al. 2009)"
