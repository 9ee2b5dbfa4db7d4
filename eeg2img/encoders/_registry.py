"""Encoders by name, as recipes, model files and the command line refer to them."""

from collections.abc import Mapping
from inspect import signature
from typing import Any

from eeg2img.encoders._base import ImageEncoder
from eeg2img.encoders._packed import Packed
from eeg2img.encoders._pairwise import GramianField, MarkovField, RecurrencePlot
from eeg2img.encoders._scalogram import Scalogram
from eeg2img.encoders._spectrogram import Spectrogram
from eeg2img.encoders._tqwt_image import TQWTImage
from eeg2img.encoders._waveform import Waveform
from transfer.support import check_option

ENCODERS: dict[str, type[ImageEncoder]] = {
    "scalogram": Scalogram,
    "spectrogram": Spectrogram,
    "tqwt": TQWTImage,
    "waveform": Waveform,
    "packed": Packed,
    "gramian": GramianField,
    "markov": MarkovField,
    "recurrence": RecurrencePlot,
}
_BUILT_IN = frozenset(ENCODERS)
# The classes' own defaults draw as the papers do, where a quiet window is nearly blank.
_LEGIBLE: dict[str, dict[str, Any]] = {
    "spectrogram": {"spacing": "log"},
    "tqwt": {"compression": 30.0, "levels": 8, "groups": [[1, 2], [3, 4, 5, 6], [7, 8, 9]]},
    "waveform": {"compression": 40.0, "style": "filled", "lines": 3},
}


def register_encoder(name: str, encoder: type[ImageEncoder]) -> None:
    """Make a subclass of :class:`ImageEncoder` available to recipes under ``name``."""
    if not (isinstance(encoder, type) and issubclass(encoder, ImageEncoder)):
        raise TypeError(f"encoder must be a subclass of ImageEncoder, not {encoder!r}.")
    if name in _BUILT_IN:
        raise ValueError(f"{name!r} is a built-in encoder: choose another name.")
    ENCODERS[name] = encoder


def resolve_encoder(spec: str | Mapping[str, Any], legible: bool = False) -> dict[str, Any]:
    """Spell out a name, or a table with a name, with every option but the rate and the size.

    With ``legible``, the options that are not given are those that show quiet and loud EEG alike.
    """
    options: dict[str, Any] = {"name": spec} if isinstance(spec, str) else dict(spec)
    name = options.pop("name", "")
    check_option("encoder", name, ENCODERS)
    defaults = {
        option: parameter.default
        for option, parameter in signature(ENCODERS[name]).parameters.items()
        if option not in ("sfreq", "size")
    }
    for option in options:
        check_option(f"option of the {name} encoder", option, defaults)
    preferred = dict(_LEGIBLE.get(name, {})) if legible else {}
    if "levels" in options:  # the groups number the bands of another transform
        preferred.pop("groups", None)
    if options.get("groups") is not None:
        preferred.pop("levels", None)
    return {"name": name, **defaults, **preferred, **options}


def make_encoder(
    spec: str | Mapping[str, Any], sfreq: float, size: int, legible: bool = False
) -> ImageEncoder:
    """An unfitted encoder."""
    options = resolve_encoder(spec, legible)
    return ENCODERS[options.pop("name")](sfreq=sfreq, size=size, **options)
