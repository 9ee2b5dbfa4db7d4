"""The table of settings: what only someone who repeats the work needs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from eeg2img.models import FAMILIES
from eeg2img.report.methods.fitted import Fitted, span

_SAID_ELSEWHERE = ("description", "paper", "model", "window", "members", "legible", "preprocessing")
_COUNTS = {
    "n_training": "Training windows in a fold",
    "n_validation": "Validation windows in a fold",
    "head_parameters": "Parameters of the classifier",
    "tuned_parameters": "Other parameters that trained",
}


def settings_of(models: Sequence[Fitted]) -> dict[str, str]:
    """Each entry under its name in a recipe, with every value that it had; then the counts."""
    values: dict[str, dict[str, None]] = {}
    for model in models:
        for name, value in _entries(model):
            values.setdefault(name, {})[_plain(value)] = None
    table = {name: "; ".join(distinct) for name, distinct in values.items()}
    for key, name in _COUNTS.items():
        counts = [count for model in models for count in model.on_record(key) if count]
        table |= {name: span(counts)} if counts else {}
    return table


def _entries(model: Fitted) -> Iterator[tuple[str, Any]]:
    entries: dict[str, Any] = model.recipe.to_dict() | {"augment": model.recipe.augmentations}
    idle = FAMILIES[model.recipe.model].idle_settings(model.settings)
    left_out = {*_SAID_ELSEWHERE, *(name for names in idle.values() for name in names)}
    used = model.on_record("used")
    yield "recipe", entries.pop("name")
    for spec in entries.pop("encoders", ()):
        options = (pair for pair in spec.items() if pair[0] != "name" and pair[1] is not None)
        yield from ((f"{spec['name']}: {option}", value) for option, value in options)
    for name, value in entries.items():
        value = "random" if (name, value) == ("weights", None) else value
        if name not in left_out and value is not None:
            yield from ((name, of_fold.get(name, value)) for of_fold in used or [{}])
    for member in model.members():
        yield from ((f"{member.recipe.name}, {name}", value) for name, value in _entries(member))


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        inner = (f"({_plain(item)})" if isinstance(item, list) else _plain(item) for item in value)
        return ", ".join(inner) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)
