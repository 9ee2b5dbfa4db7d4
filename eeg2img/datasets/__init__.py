"""Public and simulated data sets."""

from eeg2img.datasets._bonn import bonn
from eeg2img.datasets._bundled import example, excerpts
from eeg2img.datasets._fallback import load_or_simulate
from eeg2img.datasets._given import as_data, as_recording
from eeg2img.datasets._load import load
from eeg2img.datasets._simulated import planted_bursts, simulated
from eeg2img.datasets._simulated_tusz import write_simulated_tusz
from eeg2img.datasets._tusz import is_tusz, tusz_clips
from eeg2img.datasets._uci import uci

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
