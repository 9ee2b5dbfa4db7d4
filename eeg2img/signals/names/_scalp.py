"""Where channels stand on the head."""

from functools import cache

import numpy as np

from eeg2img.signals.names._channels import electrodes, normalise


def scalp_place(channel: str) -> np.ndarray | None:
    """x and y of a channel with known electrodes; a bipolar one stands midway between its two."""
    known, ends = _flat_positions(), electrodes(normalise(channel))
    ends = ends[:1] if ends[1:] in (["A1"], ["A2"], ["M1"], ["M2"]) else ends
    if not ends or not all(end in known for end in ends):
        return None
    return np.mean([known[end] for end in ends], axis=0).round(6)


@cache
def _flat_positions() -> dict[str, np.ndarray]:
    """Seen from above, with the distance from the vertex kept and the ears' level at 1."""
    import mne

    positions = {}
    for name, (x, y, z) in (
        mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"].items()
    ):
        distance = np.arctan2(np.hypot(x, y), z) / np.radians(108)
        positions[normalise(name)] = distance * np.array([x, y]) / max(np.hypot(x, y), 1e-9)
    return positions
