"""A network block by block, known without building it: for checks, captions and translating names.

The blocks of the built-in networks are listed in ``blocks.json``, since TensorFlow is slow to
start. A test compares that file with the networks themselves. Any other network is built once, and
measured.
"""

import json
import math
import re
from collections.abc import Sequence
from functools import cache
from itertools import compress, groupby
from pathlib import Path
from statistics import median_high
from typing import Any, NamedTuple

from transfer._utils import check_option
from transfer.backbones._freezing import (
    Trainable,
    block_of_each,
    matching_blocks,
    pooled_blocks,
    select_layers,
)
from transfer.backbones._table import BACKBONES, Backbone

_PROBE_SIZE = 128  # pixels: enough for every stage to have a resolution of its own


class Block(NamedTuple):
    """Consecutive layers under one name."""

    name: str
    stage: int  # how often the image has been halved where the block does most of its work
    n_layers: int
    parameters: int
    above_tap: int  # the parameters that go when the head reads this block, and none above it


class Outline(NamedTuple):
    """What is built of a network, which is all of it up to the highest block that the head reads."""

    block_of_layer: list[str]
    trains: list[bool]  # for each layer
    pooled: list[str]
    is_cut: bool
    parameters: int

    @property
    def blocks(self) -> list[str]:
        return list(dict.fromkeys(self.block_of_layer))

    @property
    def trained(self) -> list[str]:
        """The blocks in which some layer trains."""
        return list(dict.fromkeys(compress(self.block_of_layer, self.trains)))


def outline(
    name: str, trainable: Trainable, pool: str | Sequence[str], last_block: str | None
) -> Outline:
    """The network that these arguments of ``TransferClassifier`` give; it raises if they give none."""
    return outline_among(blocks_of(name), BACKBONES[name], trainable, pool, last_block)


def outline_among(
    whole: Sequence[Block],
    backbone: Backbone,
    trainable: Trainable,
    pool: str | Sequence[str],
    last_block: str | None,
) -> Outline:
    """The same, from the blocks of the ``whole`` network."""
    kept = _cut_after(whole, last_block)
    block_of_layer = [block.name for block in kept for _ in range(block.n_layers)]
    trains = select_layers(trainable, block_of_layer, _upper_start(backbone, whole, kept))
    pooled = pooled_blocks(pool, block_of_layer, trains)
    built = kept[: 1 + [block.name for block in kept].index(pooled[-1])]
    n_layers = sum(block.n_layers for block in built)
    parameters = sum(block.parameters for block in built) - built[-1].above_tap
    is_cut = len(built) < len(whole)
    return Outline(block_of_layer[:n_layers], trains[:n_layers], pooled, is_cut, parameters)


def _cut_after(blocks: Sequence[Block], last_block: str | None) -> Sequence[Block]:
    """The blocks up to the one named. A name such as ``stage3`` suits every network."""
    if last_block is None:
        return blocks
    names = [block.name for block in blocks]
    if last_block not in names and (match := re.fullmatch(r"stage(\d)", str(last_block))):
        return [block for block in blocks if block.stage <= int(match[1])] or blocks[:1]
    named = matching_blocks(last_block, names, ())
    return blocks[: 1 + max(map(names.index, named))]


def _upper_start(
    backbone: Backbone, whole: Sequence[Block], kept: Sequence[Block]
) -> str | int | None:
    """Where ``"upper"`` starts: in a network that is cut, at the last stage that is left."""
    if len(kept) == len(whole):
        return backbone.upper_from
    last_stage = [block for block in kept if block.stage == kept[-1].stage]
    return (last_stage[0] if len(last_stage) < len(kept) else kept[-1]).name


def counterparts(names: str | Sequence[str], source: str, target: str) -> list[str]:
    """The blocks of the backbone ``target`` that lie as deep as these blocks of ``source``."""
    ours, theirs = blocks_of(source), blocks_of(target)
    named = matching_blocks(names, [block.name for block in ours], ())
    stages = {block.stage for block in ours if block.name in named}
    if ours[0].name in named:  # some networks begin at the image's full size
        stages.update(range(ours[0].stage))
    alike = [block.name for block in theirs if block.stage in stages]
    return alike or [min(theirs[::-1], key=lambda block: abs(block.stage - max(stages))).name]


def blocks_of(name: str) -> tuple[Block, ...]:
    """The blocks of a backbone, from the image upwards."""
    check_option("backbone", name, BACKBONES)
    return _listed().get(name) or measure_blocks(BACKBONES[name])


@cache
def measure_blocks(backbone: Backbone) -> tuple[Block, ...]:
    """Build the network with random weights, and read its blocks off it."""
    from transfer._utils import seeded_layers

    size = max(_PROBE_SIZE, backbone.min_size)
    with seeded_layers(0):
        network = backbone.build(input_shape=(size, size, 3), weights=None)
    return blocks_in(network, backbone, (size, size, 3))


def blocks_in(network: Any, backbone: Backbone, image_shape: tuple[int, ...]) -> tuple[Block, ...]:
    """The blocks of a Keras model, whose nested models count as their layers."""
    from transfer._utils import copy_onto, keras, seeded_layers

    with seeded_layers(0):
        _, pairs = copy_onto(network, keras.Input(image_shape), lambda _, __, config: config)
    layers, size = [copy for _, copy in pairs], image_shape[0]
    blocks, height = [], size
    named = zip(block_of_each(layers, backbone.blocks), layers, strict=True)
    for name, members in groupby(named, key=lambda pair: pair[0]):
        of_block = [layer for _, layer in members]
        shapes = [layer.output.shape for layer in of_block]
        height = median_high([shape[1] for shape in shapes if len(shape) == 4] or [height])
        counts = [layer.count_params() for layer in of_block]
        above_tap = sum(counts[of_block.index(tap_of(of_block, backbone)) + 1 :])
        stage = round(math.log2(size / height))
        blocks.append(Block(name, stage, len(of_block), sum(counts), above_tap))
    return tuple(blocks)


def tap_of(layers: Sequence[Any], backbone: Backbone) -> Any:
    """The layer of a block whose output the head reads."""
    marked = [layer for layer in layers if backbone.taps and re.search(backbone.taps, layer.name)]
    return (marked or layers)[-1]


@cache
def _listed() -> dict[str, tuple[Block, ...]]:
    table = json.loads(Path(__file__).with_name("blocks.json").read_text(encoding="utf-8"))
    return {name: tuple(Block(*row) for row in rows) for name, rows in table.items()}
