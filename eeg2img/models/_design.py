"""What a model is to be: the part of a recipe that training reads."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from eeg2img.models._base import FAMILIES, Model
from eeg2img.signals import Preprocessing, Windows, recut
from transfer.support import Job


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
    preprocessing: dict[str, Any] = field(default_factory=dict)
    context: int = 0
    false_alarms: float | None = None
    threshold: float | None = None

    @property
    def caption(self) -> str:
        """Names the recipe, its model and its weights."""
        model = FAMILIES[self.model].describe(self.settings)
        return f"{self.name}: {model}{', calibrated' * self.calibrate}"

    def check(self) -> None:
        """Raise at once for an unknown backbone, a missing weights file or too small an image."""
        FAMILIES[self.model].check(self.settings)

    def workload(self, n_windows: int) -> Job:
        """A rough cost of training on so many windows."""
        return FAMILIES[self.model].workload(self.settings, n_windows)

    def to_dict(self) -> dict[str, Any]:
        """The flat form that ``Recipe.load`` takes, and that results and model files store."""
        entries = asdict(self)
        settings = entries.pop("settings")
        return {**entries, **settings}

    def steps(self, given: Preprocessing) -> Preprocessing:
        """The design's preprocessing, wherever the user has not chosen other."""
        unset = {key: value for key, value in self.preprocessing.items() if not getattr(given, key)}
        return replace(given, **unset)

    def prepare(self, windows: Windows) -> Windows:
        """The windows after :meth:`steps`, cut again if need be."""
        steps = self.steps(windows.preprocessing)
        if steps == windows.preprocessing:
            return windows
        return recut(
            windows, replace(steps, resample=self.preprocessing.get("resample", steps.resample))
        )

    def new_model(self, sfreq: float, seed: int) -> Model:
        """A model of this design that has learned nothing yet."""
        return FAMILIES[self.model](self.settings, sfreq, seed)


def design_of(entries: Mapping[str, Any]) -> Design:
    """The inverse of :meth:`Design.to_dict`."""
    settings = dict(entries)
    general = {key.name: settings.pop(key.name) for key in fields(Design) if key.name in settings}
    return Design(**general, settings=settings)
