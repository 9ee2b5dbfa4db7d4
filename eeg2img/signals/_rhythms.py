"""The EEG rhythms."""

import math

# From the lower edge up to, but without, the upper one, in Hz.
RHYTHMS = {
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, math.inf),
}
