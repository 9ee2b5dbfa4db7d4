"""From the name of a data set to the data set."""

from eeg2img._dataset import Dataset
from eeg2img.datasets._bonn import bonn
from eeg2img.datasets._simulated import simulated
from eeg2img.datasets._uci import uci


def load(source: str) -> Dataset:
    """Load ``"bonn:D-E"`` or ``"uci:D-E"`` (any sets, the positive class last) or ``"simulated"``."""
    name, _, task = str(source).partition(":")
    if name.lower() == "bonn":
        return bonn(task or "D-E")
    if name.lower() == "uci":
        return uci(task or "D-E")
    if source == "simulated":
        return simulated()
    raise ValueError(
        f"Unknown data {source!r}. Give bonn:D-E or uci:D-E (or other sets), or simulated."
    )
