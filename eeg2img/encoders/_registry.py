"""Encoders by name, as recipes, model files and the command line refer to them."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

from eeg2img.encoders._base import BUILT_IN, ENCODERS, ImageEncoder
from eeg2img.encoders._multichannel import MultichannelEncoder, Page, Tiles
from eeg2img.encoders._waveform import Waveform
from transfer._utils import check_option

EncoderLike = str | Mapping[str, Any] | ImageEncoder
FINE_BAND = (4.0, 45.0)  # Hz: so few octaves that neighbouring lines get rows of their own
FINE_CYCLES = 20
_FINE_WAVELET, _FINE_SEGMENT = "cmor20-1.0", 2.0  # of so many cycles; seconds
_LEGIBLE_LINE = {"compression": 4.0}
# The option that decides how sharp a line is.
_SHARPNESS = {"scalogram": "wavelet", "packed": "wavelet", "spectrogram": "segment"}


def register_encoder(name: str, encoder: type[ImageEncoder]) -> None:
    """Make a subclass of :class:`ImageEncoder` available to recipes under ``name``."""
    if not (isinstance(encoder, type) and issubclass(encoder, ImageEncoder)):
        raise TypeError(f"encoder must be a subclass of ImageEncoder, not {encoder!r}.")
    if name in BUILT_IN:
        raise ValueError(f"{name!r} is a built-in encoder: choose another name.")
    ENCODERS[name] = encoder


def resolve_encoder(spec: EncoderLike, legible: bool | str = False) -> dict[str, Any]:
    """Spell out a name, a table with a name, or an encoder, with every option but the rate and the size.

    With ``legible``, the options that are not given are those that show quiet and loud EEG alike.
    ``"line"`` does the same, but leaves the waveform the one black line that a large image has room for.
    """
    options = as_table(spec)
    name = options.pop("name", "")
    check_option("encoder", name, sorted(ENCODERS))
    defaults = _defaults(name)
    for option in options:
        check_option(f"option of the {name} encoder", option, defaults)
    preferred = dict(ENCODERS[name]._LEGIBLE) if legible and name in BUILT_IN else {}  # noqa: SLF001
    if (legible, name) == ("line", "waveform"):
        preferred = dict(_LEGIBLE_LINE)
    if "levels" in options:  # the groups number the bands of another transform
        preferred.pop("groups", None)
    if options.get("groups") is not None:
        preferred.pop("levels", None)
    return {"name": name, **defaults, **preferred, **options}


def make_encoder(
    spec: str | Mapping[str, Any],
    sfreq: float,
    size: int,
    legible: bool = False,
    channels: Sequence[str] = (),
) -> ImageEncoder:
    """An unfitted encoder; with ``channels``, one that draws all of these in one image."""
    options = resolve_encoder(spec, legible)
    encoder = ENCODERS[options.pop("name")](sfreq=sfreq, size=size, **options)
    if isinstance(encoder, MultichannelEncoder):
        encoder.channels = tuple(channels)
        return encoder
    if not channels:
        return encoder
    if type(encoder) is Waveform:
        return Page(encoder, size, tuple(channels))
    return Tiles(encoder, size, tuple(channels))


def sees_all_channels(spec: EncoderLike) -> bool:
    """Whether this encoder draws a window's channels in one image, whatever the layout."""
    return issubclass(ENCODERS.get(as_table(spec).get("name", ""), object), MultichannelEncoder)


def can_be_finer(spec: Mapping[str, Any], sfreq: float) -> bool:
    """Whether :func:`finer` has options for this encoder, at a rate that leaves room for its band."""
    return spec["name"] in _SHARPNESS and 0.45 * sfreq > 2 * FINE_BAND[0]


def finer(spec: Mapping[str, Any], sfreq: float, n_samples: int) -> dict[str, Any]:
    """A spelled-out encoder that trades time for frequency. Options off their defaults stay."""
    if not can_be_finer(spec, sfreq):
        return dict(spec)
    options: dict[str, Any] = {"fmin": FINE_BAND[0], "fmax": min(FINE_BAND[1], 0.45 * sfreq)}
    if spec["name"] == "spectrogram":
        options["segment"] = min(_FINE_SEGMENT, n_samples / sfreq / 2)
    else:
        options["wavelet"] = _FINE_WAVELET
    defaults = _defaults(spec["name"])
    fine = {**spec, **{key: value for key, value in options.items() if spec[key] == defaults[key]}}
    has_band = fine["fmin"] < fine["fmax"] / 2
    return fine if has_band else {**fine, "fmin": spec["fmin"], "fmax": spec["fmax"]}


def names_resolution(spec: EncoderLike) -> bool:
    """Whether an encoder, as the user wrote it, names an option that :func:`finer` would replace."""
    options = as_table(spec)
    name = options.get("name")
    if name not in _SHARPNESS:
        return False
    defaults = _defaults(name)
    ends = (key in options and options[key] == defaults[key] for key in ("fmin", "fmax"))
    return _SHARPNESS[name] in options or any(ends)


def _defaults(name: str) -> dict[str, Any]:
    return {
        option: parameter.default
        for option, parameter in signature(ENCODERS[name]).parameters.items()
        if option not in ("sfreq", "size", "channels")
    }


def as_table(spec: EncoderLike) -> dict[str, Any]:
    """An encoder's name, and the options that it was given."""
    if isinstance(spec, str):
        return {"name": spec}
    if isinstance(spec, Mapping):
        return dict(spec)
    if not isinstance(spec, ImageEncoder):
        raise TypeError(
            f"An encoder is a name, a dict with a name, or an ImageEncoder; not {spec!r}."
        )
    names = [name for name, kind in ENCODERS.items() if kind is type(spec)]
    if not names:
        kind = type(spec).__name__
        raise ValueError(
            f"A recipe stores its encoder by name, and {kind} has none yet: call "
            f'eeg2img.encoders.register_encoder("{kind.lower()}", {kind}) first.'
        )
    return {"name": names[0], **{key: getattr(spec, key) for key in _defaults(names[0])}}
