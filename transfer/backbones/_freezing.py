"""Which layers train, and which blocks the head reads: by half, by name or by layer number."""

import re
from collections.abc import Sequence
from typing import Any

from transfer._utils import check_option

Trainable = str | Sequence[str] | slice | range
_PRESETS = ("head", "lower", "upper", "all")


def block_of_each(layers: Sequence[Any], pattern: str | None) -> list[str]:
    """Name the block of each layer.

    A layer whose name says nothing, such as a shortcut in Xception, joins the block before it.
    """
    if pattern is None:
        return _by_resolution(layers)
    matches = [re.match(pattern, layer.name) for layer in layers]
    names = [match.group() for match in matches if match]
    if not names:
        raise ValueError(f"The block pattern {pattern!r} matches no layer name.")
    current, blocks = names[0], []
    for match in matches:
        current = match.group() if match else current
        blocks.append(current)
    return blocks


def _by_resolution(layers: Sequence[Any]) -> list[str]:
    heights: list[int] = []
    blocks = []
    for layer in layers:
        shape = layer.output.shape
        if not heights or (len(shape) == 4 and 1 < shape[1] < heights[-1]):
            heights.append(shape[1])
        blocks.append(f"stage{len(heights)}")
    return blocks


def matching_blocks(
    names: str | Sequence[str], blocks: Sequence[str], presets: Sequence[str]
) -> set[str]:
    """Blocks by name; ``block3`` stands for ``block3a`` and ``block3b``, but not for ``block30``.

    ``block3:`` is that block and all above it, and ``:block3`` all below it.
    """
    known = list(dict.fromkeys(blocks))
    wanted = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)

    def members(name: str) -> list[str]:
        found = [one for one in known if re.fullmatch(rf"{re.escape(name)}([a-z]|_.+)?", one)]
        if not found:
            check_option("block", name, [*presets, *known])
        return found

    matched: set[str] = set()
    for name in map(str, wanted or [""]):
        first, is_range, stop = (part.strip() for part in name.partition(":"))
        if not is_range:
            matched.update(members(name))
            continue
        span = slice(*(known.index(members(end)[0]) if end else None for end in (first, stop)))
        if not known[span]:
            raise ValueError(f"No block lies in the range {name!r}, whose end is not part of it.")
        matched.update(known[span])
    return matched


def select_layers(
    trainable: Trainable, blocks: Sequence[str], upper_from: str | int | None
) -> list[bool]:
    """Whether each layer trains. Layers are numbered as in Keras: 0 is the input."""
    numbers = range(1, len(blocks) + 1)
    if isinstance(trainable, str) and trainable in _PRESETS:
        if not isinstance(upper_from, int) or upper_from > len(blocks):
            # A network that ends before its upper part keeps its last block for that.
            upper_from = 1 + blocks.index(upper_from if upper_from in blocks else blocks[-1])
        chosen = {
            "head": range(0),
            "lower": range(upper_from),
            "upper": range(upper_from, numbers.stop),
            "all": numbers,
        }[trainable]
    elif (span := _as_slice(trainable)) is not None:
        chosen = range(numbers.stop)[span]
        if not set(chosen) & set(numbers) or (span.stop or 0) > numbers.stop:
            raise ValueError(
                f"The layer range {trainable!r} does not fit this network, whose layers are "
                f"1 to {numbers[-1]}."
            )
    elif isinstance(trainable, str | list | tuple):
        names = matching_blocks(trainable, blocks, _PRESETS)
        return [block in names for block in blocks]
    else:
        raise ValueError(
            f"trainable must be one of {', '.join(_PRESETS)}, block names, or a range such "
            f"as 'block6a:' or '100:', not {trainable!r}."
        )
    return [number in chosen for number in numbers]


def pooled_blocks(
    pool: str | Sequence[str], blocks: Sequence[str], trains: Sequence[bool]
) -> list[str]:
    """The blocks that the head reads, from the lowest up; the other arguments are for each layer."""
    names = list(dict.fromkeys(blocks))
    presets = {"last": names[-1:], "early": names[: (len(names) + 1) // 2], "all": names}
    is_preset = isinstance(pool, str) and pool in presets
    pooled = set(presets[str(pool)]) if is_preset else matching_blocks(pool, blocks, list(presets))
    # Layers above the highest pooled block are dropped, which must not happen to those that train.
    highest = max(number for number, block in enumerate(blocks) if block in pooled)
    above = [block for block, flag in zip(blocks[highest:], trains[highest:], strict=True) if flag]
    pooled.update(above[-1:])
    return [name for name in names if name in pooled]


def names_blocks(value: Any) -> bool:
    """Whether a value of ``trainable``, ``pool`` or ``last_block`` belongs to one network alone."""
    if isinstance(value, list | tuple):
        return True
    general = r"head|lower|upper|all|last|early|none|stage\d|(-?\d+)?:(-?\d+)?"
    return isinstance(value, str) and not re.fullmatch(general, value)


def _as_slice(trainable: Trainable) -> slice | None:
    if isinstance(trainable, slice | range):
        return slice(trainable.start, trainable.stop, trainable.step)
    if isinstance(trainable, str) and (match := re.fullmatch(r"(-?\d+)?:(-?\d+)?", trainable)):
        return slice(*(None if bound is None else int(bound) for bound in match.groups()))
    return None
