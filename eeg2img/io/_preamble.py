"""The lines above the numbers in the text exports of LabChart, Biopac and OpenBCI."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eeg2img.io._text import Line, split
from eeg2img.signals import default_channels

_MOST_LINES = 200
_RATE = re.compile(
    r"sampl\w*[ _]?(?:rate|freq\w*)[^\d\n]{0,9}(\d+(?:[.,]\d+)?)\s*(k?)(?:hz)?[\s,;]*$",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:interval=\s*)?(\d+(?:[.,]\d+)?)\s*(ms|s)(?:ec/sample)?\s*", re.IGNORECASE
)


class Preamble(NamedTuple):
    rate: float | None = None
    names: Sequence[str] = ()
    units: Sequence[str] = ()

    def columns(self, width: int) -> tuple[list[str], list[str]]:
        """The name and the unit of each column, of which the first may be a clock."""
        if self.names == ["OpenBCI"]:
            n_eeg = max((n for n in (4, 8, 16) if n < width), default=width - 1)
            extra = [f"Accel or clock {n + 1}" for n in range(width - 1 - n_eeg)]
            return ["Sample counter", *default_channels(n_eeg), *extra], [""] * width
        has_clock = width == len(self.names) + 1
        if not has_clock and width != len(self.names):
            raise ValueError(
                f"its titles name {len(self.names)} channels, but it has {width} columns"
            )
        units = [*self.units, *[""] * len(self.names)][: len(self.names)]
        if has_clock:
            return ["time", *self.names], ["s", *units]
        return list(self.names), units


def read_preamble(lines: list[Line]) -> tuple[Preamble, list[Line]]:
    """What the titles state, and the lines that are left to read as a table."""
    texts = [line for _, line in lines[:_MOST_LINES]]
    rows = (split(text.rstrip(), "\t") for text in texts)
    keyed = {cells[0]: cells[1:] for cells in rows if cells[0].endswith("=")}
    if "ChannelTitle=" in keyed:
        units = keyed.get("UnitName=") or keyed.get("Range=", [])
        ranges = keyed.get("Range=", units)
        units = [
            (unit if unit != "*" else scale).rpartition(" ")[2]
            for unit, scale in zip(units, ranges, strict=False)
        ]
        if sum(line.startswith("Interval=") for _, line in lines) > 1:
            raise ValueError("it holds several LabChart blocks: export one at a time")
        body = lines[len(keyed) :]
        return Preamble(_rate_of_interval(texts), keyed["ChannelTitle="], units), body
    count = re.match(r"(\d+) channels?", texts[2]) if len(texts) > 3 else None
    if count and "sec/sample" in texts[1]:
        end = 3 + 2 * int(count[1])
        # The titles of the columns are followed by a line with each channel's number of samples.
        body = [line for line in lines[end : end + 2] if re.match(r"[-\d]", line[1])]
        body += lines[end + 2 :]
        names, units = texts[3:end:2], [unit.strip() for unit in texts[4:end:2]]
        return Preamble(_rate_of_interval(texts[1:2]), names, units), body
    stated = next(filter(None, map(_RATE.search, texts)), None)
    rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    if not texts[0].startswith("%OpenBCI"):
        return Preamble(rate), [line for line in lines if not stated or line[1] != stated.string]
    body = [line for line in lines if not line[1].startswith("%")]
    return Preamble(rate, ["OpenBCI"] if body and body[0][1][0].isdigit() else ()), body


def _rate_of_interval(texts: Sequence[str]) -> float | None:
    match = next(filter(None, map(_INTERVAL.fullmatch, texts)), None)
    step = float(match[1].replace(",", ".")) if match else 0
    return round((1000 if match[2] == "ms" else 1) / step, 6) if match and step else None
