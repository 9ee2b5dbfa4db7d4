"""Public and simulated data sets."""

from eeg2img.data.sets import (
    bonn,
    example,
    excerpts,
    load,
    load_or_simulate,
    planted_bursts,
    simulated,
    tusz_clips,
    uci,
    write_simulated_tusz,
)

__all__ = [
    "bonn",
    "example",
    "excerpts",
    "load",
    "load_or_simulate",
    "planted_bursts",
    "simulated",
    "tusz_clips",
    "uci",
    "write_simulated_tusz",
]
