"""Maps from a Keras network with an output for each view, and perhaps for each channel."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import transfer
from transfer.support import Job, allocate, forecast


class Readout(NamedTuple):
    """The outputs of a Keras network, and how the channels of some windows mix them.

    ``mixing`` (n_channels, n_sets) is None where all channels share one set of weights.
    """

    network: Any
    mixing: np.ndarray | None
    evenly: bool  # as in transfer.importance_maps

    def exact_maps(self, images: np.ndarray) -> np.ndarray:
        """Shape (n, channels, views, classes, size, size)."""
        from transfer.explain import maps_of_every_class

        n_classes = self.network.outputs[0].shape[-1]
        return self._each_output(
            images,
            (n_classes,),
            lambda flat, _, output: maps_of_every_class(self.network, flat, output, self.evenly),
        )

    def maps(self, images: np.ndarray, classes: np.ndarray, **options: Any) -> np.ndarray:
        """Shape (n, channels, views, size, size); ``options`` are those of ``importance_maps``."""
        from transfer.explain import PartialMapWarning

        def run(flat: np.ndarray, n_channels: int, output: int) -> np.ndarray:
            # An explanation states the share of the decision itself.
            with warnings.catch_warnings(action="ignore", category=PartialMapWarning):
                return transfer.importance_maps(
                    self.network, flat, classes.repeat(n_channels), output=output, **options
                )

        return self._each_output(images, (), run)

    def _each_output(self, images: np.ndarray, extra: tuple[int, ...], run: Any) -> np.ndarray:
        n_windows, n_channels, n_views = images.shape[:3]
        shape = (*images.shape[:3], *extra, *images.shape[3:5])
        maps = allocate(shape, np.float32, f"The maps of {n_windows:,} windows")
        maps[:] = 0
        mixing = np.ones((n_channels, 1)) if self.mixing is None else self.mixing
        tasks = [
            (number, view)
            for number in np.flatnonzero(mixing.any(axis=0))
            for view in range(n_views)
        ]
        with forecast([Job(1, "maps")] * len(tasks)) as clock:
            for number, view in tasks:
                channels = np.flatnonzero(mixing[:, number])
                flat = images[:, channels, view].reshape(-1, *images.shape[3:])
                part = run(flat, len(channels), int(number * n_views + view))
                part = part.reshape(n_windows, len(channels), *shape[3:])
                for position, channel in enumerate(channels):
                    maps[:, channel, view] += (
                        np.float32(mixing[channel, number]) * part[:, position]
                    )
                clock.finish_job()
        return maps
