"""A grid's entries as columns of a table, and choosing variants by them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eeg2img.encoders import ImageEncoder, resolve_encoder
from transfer._utils import check_option

CONTROLS = ("pretrained", "random weights", "no network", "features")


def label_of(value: Any) -> Any:
    """A grid's value as a table's cell: numbers stay numbers, and the rest becomes short text."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, ImageEncoder):
        spec = resolve_encoder(value)
        defaults = resolve_encoder(spec["name"])
        changed = {key: option for key, option in spec.items() if option != defaults[key]}
        return label_of({"name": spec["name"], **changed})
    if isinstance(value, Mapping):
        options = [f"{key}={label_of(option)}" for key, option in value.items() if key != "name"]
        return " ".join([str(value["name"]), *options] if "name" in value else options)
    if isinstance(value, slice | range):
        return ":".join("" if end is None else str(end) for end in (value.start, value.stop))
    if isinstance(value, list | tuple):
        return "+".join(str(label_of(item)) for item in value) or "none"
    return "none" if value is None else str(value)


def entries_in_names(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The entries that names such as ``encoder=tqwt trainable=head`` spell out."""
    entries = {}
    for name in names:
        recipe, *parts = re.split(r"(?:^| )(\w+)=", name)
        pairs = zip(parts[::2], parts[1::2], strict=True)
        entries[name] = {**({"recipe": recipe} if recipe else {}), **dict(pairs)}
    return entries


def varying(entries: pd.DataFrame) -> list[str]:
    """The entries that have more than one value."""
    return [key for key in entries if entries[key].nunique(dropna=False) > 1]


def select(
    entries: pd.DataFrame, fixed: Mapping[str, Any], shown: Sequence[str] = ()
) -> pd.DataFrame:
    """The variants with the ``fixed`` values; ``shown`` names entries that must be there and free."""
    for key in [*shown, *fixed]:
        check_option("entry of the grid", key, entries.columns)
    if len({*shown, *fixed}) < len(shown) + len(fixed):
        raise ValueError(f"An entry is named twice among {', '.join([*shown, *fixed])}.")
    for key, value in fixed.items():
        check_option(key, label_of(value), dict.fromkeys(entries[key]))
        entries = entries[entries[key] == label_of(value)]
    return entries


def two_way(entries: pd.DataFrame, values: pd.Series, rows: str, columns: str) -> pd.DataFrame:
    """``values`` by two entries, in the grid's order. Nothing is ever averaged."""
    others = [key for key in varying(entries) if key not in (rows, columns)]
    if others:
        examples = ", ".join(f"{key}={entries[key].tolist()[0]!r}" for key in others)
        raise ValueError(
            f"The grid also varies {' and '.join(others)}, so a cell would stand for several "
            f"variants. Choose a value, as in {examples}."
        )
    if entries.duplicated([rows, columns]).any():
        raise ValueError("The grid has a value twice, so a cell would stand for several variants.")
    table = entries.assign(_value=values).pivot(index=rows, columns=columns, values="_value")
    return table.reindex(index=entries[rows].unique(), columns=entries[columns].unique())
