"""A grid's entries and values as a paper writes them."""

from typing import Any

import pandas as pd

from eeg2img._utils import in_a_row, spelled
from eeg2img.evaluation import varying
from transfer.backbones import name_and_source

_ENTRIES = {
    "model": "the kind of model",
    "encoders": "the encoder",
    "trainable": "the trained layers",
    "weights": "the initial weights",
    "size": "the image size",
    "keep": "what the classifier pools over",
    "epochs": "the number of epochs",
}
_VALUES = {
    "trainable": {
        "head": "classifier only",
        "upper": "upper layers",
        "lower": "lower layers",
        "all": "all layers",
    },
    "weights": {"imagenet": "ImageNet", "none": "random"},
}
_CONTROLS_IN_A_SENTENCE = {"pretrained": "the pretrained network", "features": "hand-made features"}
_ACRONYMS = ("tqwt", "svm", "lda")


def entry_in_words(entry: str) -> str:
    return _ENTRIES.get(entry, f"the {entry.replace('_', ' ').replace('.', ' option ')}")


def value_in_words(entry: str, value: Any) -> str:
    """``ResNet-18`` for ``resnet18``, and ``TQWT q 2`` for ``tqwt q=2``."""
    if pd.isna(value):
        return "default"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if entry == "backbone":
        return name_and_source(value)[0]
    words = _VALUES.get(entry, {}).get(value, str(value)).replace("=", " ").replace("+", " + ")
    return " ".join(spelled(word) if word in _ACRONYMS else word for word in words.split())


def setting_in_words(entry: str, value: Any) -> str:
    """A value, with its entry unless it speaks for itself."""
    words = value_in_words(entry, value)
    if entry in ("recipe", "encoder", "encoders", "backbone"):
        return words
    if entry == "model":
        return _CONTROLS_IN_A_SENTENCE.get(words, words)
    if entry == "trainable":
        return "a frozen network" if value == "head" else f"{words} trained"
    if entry.startswith("encoder."):
        return f"{entry.removeprefix('encoder.')} = {words}"
    return f"{words} weights" if entry == "weights" else f"{entry.replace('_', ' ')} {words}"


def entries_in_words(entries: pd.DataFrame) -> pd.DataFrame:
    """The values of a grid. Any that words would not tell apart stay as they are."""
    worded = entries.astype(str)
    for entry, values in entries.items():
        words = [value_in_words(str(entry), value) for value in values.tolist()]
        if entry != "variant" and len(set(words)) == values.nunique(dropna=False):
            worded[entry] = words
    return worded


def variants_in_words(entries: pd.DataFrame) -> dict[str, str]:
    """``TQWT with ResNet-18`` for the variant ``encoder=tqwt backbone=resnet18``."""
    names = {}
    for name, values in entries[varying(entries)].to_dict("index").items():
        first, *others = [setting_in_words(*pair) for pair in values.items()] or [name]
        names[name] = f"{first} with {in_a_row(others)}" if others else first
    return names if len(set(names.values())) == len(names) else {name: name for name in names}
