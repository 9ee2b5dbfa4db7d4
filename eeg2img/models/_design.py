"""What a model is to be: the part of a recipe that training reads."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from eeg2img.models._base import FAMILIES, Model


@dataclass(frozen=True)
class Design:
    """A family with its settings, and what is done to its training windows; see ``Recipe``."""

    name: str
    description: str
    model: str
    window: int | str
    augment: list[str]
    background: float | None
    calibrate: bool
    settings: dict[str, Any]

    @property
    def caption(self) -> str:
        """Names the recipe, its model and its weights."""
        model = FAMILIES[self.model].describe(self.settings)
        return f"{self.name}: {model}{', calibrated' * self.calibrate}"

    def check(self) -> None:
        """Raise at once for an unknown backbone, a missing weights file or too small an image."""
        FAMILIES[self.model].check(self.settings)

    def to_dict(self) -> dict[str, Any]:
        """The flat form that ``Recipe.load`` takes, and that results and model files store."""
        entries = asdict(self)
        settings = entries.pop("settings")
        return {**entries, **settings}

    def new_model(self, sfreq: float, seed: int) -> Model:
        """A model of this design that has learned nothing yet."""
        return FAMILIES[self.model](self.settings, sfreq, seed)


def design_of(entries: Mapping[str, Any]) -> Design:
    """The inverse of :meth:`Design.to_dict`."""
    settings = dict(entries)
    general = {field.name: settings.pop(field.name) for field in fields(Design)[:-1]}
    return Design(**general, settings=settings)
