"""The findings of class profiles in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from eeg2img.support import in_a_row

_Places = Sequence[Mapping[str, Any]]


def describe_profiles(findings: Mapping[str, Mapping[str, _Places]]) -> str:
    """A sentence for each class, from ``Explanation.class_findings``."""
    sentences = []
    for label, found in findings.items():
        frequencies, electrodes = found["frequencies"], found["electrodes"]
        if not frequencies:
            sentences.append(f"For the class {label}, no frequency stood out.")
            continue
        where = (
            f"; at {_hertz(electrodes[0])} Hz, by {in_electrodes(electrodes)}" if electrodes else ""
        )
        sentences.append(
            f"The model knew the class {label} by {at_frequencies(frequencies)}{where}."
        )
    places = [place for found in findings.values() for kind in found.values() for place in kind]
    if places:
        sentences.append('"More" and "less" are against the mean of all classes.')
    if any(place["certain"] is False for place in places):
        sentences.append("A question mark means that the 95% interval includes zero.")
    if any(place["certain"] is None for place in places):
        sentences.append("The groups were too few to tell these findings from chance.")
    return " ".join(sentences)


def at_frequencies(frequencies: _Places) -> str:
    """Such as ``less power at 17 and 21 Hz, and more power at 13? Hz``."""
    return _by_direction(frequencies, list(map(_hertz, frequencies)), " Hz")


def in_electrodes(electrodes: _Places) -> str:
    """Such as ``less power at C4, and more power at C3``."""
    return _by_direction(electrodes, [one["name"] for one in electrodes], "")


def _by_direction(places: _Places, names: Sequence[str], unit: str) -> str:
    named: dict[str, list[str]] = {}
    for place, name in zip(places, names, strict=True):
        named.setdefault(place["power"], []).append(name + "?" * (place["certain"] is False))
    return ", and ".join(
        f"{power} power at {in_a_row(some)}{unit}" for power, some in named.items()
    )


def _hertz(place: Mapping[str, Any]) -> str:
    return f"{place['hertz']:.{0 if place['hertz'] >= 10 else 1}f}".removesuffix(".0")
