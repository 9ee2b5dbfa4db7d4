"""Model families, one a file. They are private: recipes name them, and detectors run them."""

from eeg2img.models._base import Model
from eeg2img.models._image import ImageModel

__all__: list[str] = []

FAMILIES: dict[str, type[Model]] = {"image": ImageModel}
