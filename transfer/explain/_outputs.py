"""Maps from a model with an output for each view, and perhaps for each channel."""

from collections.abc import Callable

import numpy as np

from transfer.support import allocate


def maps_over_outputs(
    pixels: np.ndarray,
    mixing: np.ndarray,
    run: Callable[[np.ndarray, int], np.ndarray],
    extra: tuple[int, ...] = (),
) -> np.ndarray:
    """Shape (n, channels, views, *extra, size, size), for ``pixels`` (n, channels, views, size, size, 3).

    ``mixing`` (n_channels, n_sets) says which of the head's sets of weights each channel gets. ``run``
    takes flat images and the number of an output, and gives their maps.
    """
    n_samples, _, n_views = pixels.shape[:3]
    shape = (*pixels.shape[:3], *extra, *pixels.shape[3:5])
    maps = allocate(shape, np.float32, f"The maps of {n_samples:,} windows")
    maps[:] = 0
    for number in np.flatnonzero(mixing.any(axis=0)):
        channels = np.flatnonzero(mixing[:, number])
        for view in range(n_views):
            flat = pixels[:, channels, view].reshape(-1, *pixels.shape[3:])
            part = run(flat, int(number * n_views + view)).reshape(-1, len(channels), *shape[3:])
            for position, channel in enumerate(channels):
                maps[:, channel, view] += np.float32(mixing[channel, number]) * part[:, position]
    return maps
