"""One continuous stretch of EEG, and the events in it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from transfer._checks import check_positive


class Event(NamedTuple):
    """Something that happens in a recording; times are in seconds from its start."""

    onset: float
    duration: float
    label: str = "seizure"

    @property
    def is_seizure(self) -> bool:
        """Whether the label is ``seizure`` or an SzCORE code, which starts with ``sz``."""
        return self.label.lower().startswith(("seizure", "sz"))


class Recording:
    """EEG samples with their rate and what is known about them.

    Parameters
    ----------
    data : array, shape (n_channels, n_samples) or (n_samples,)
        In microvolts, where the unit is known.
    sfreq : float
        Sampling rate in Hz.
    channels : list of str, optional
    name : str
        Identifies the record; windows of one record stay together in a split.
    label : str, optional
        The class of the whole recording.
    subject : str, optional
    events : list of Event, optional
        Without a ``label``, these label the windows. An empty list means that there is no
        seizure; None means that nobody has looked.
    """

    def __init__(
        self,
        data: Any,
        sfreq: float,
        channels: Sequence[str] | None = None,
        *,
        name: str = "recording",
        label: str | None = None,
        subject: str | None = None,
        events: Iterable[Event | tuple[float, float, str]] | None = None,
    ) -> None:
        check_positive("sfreq", sfreq)
        self._samples = np.atleast_2d(np.asarray(data, dtype=np.float32))
        shape = self._samples.shape
        if len(shape) != 2 or not all(shape) or shape[0] > shape[1]:
            raise ValueError(f"{name}: data must have the shape (channels, samples), not {shape}.")
        self.channels = default_channels(shape[0]) if channels is None else tuple(channels)
        if len(self.channels) != shape[0]:
            raise ValueError(f"{name}: {len(self.channels)} names for {shape[0]} channels.")
        self.sfreq = float(sfreq)
        self.name = name
        self.label = None if label is None else str(label)
        self.subject = None if subject is None else str(subject)
        self.events = None if events is None else tuple(sorted(Event(*event) for event in events))

    @property
    def data(self) -> np.ndarray:
        """All samples, float32 (n_channels, n_samples)."""
        return self.read(0, self.n_samples)

    @property
    def n_samples(self) -> int:
        return int(self._samples.shape[1])

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.sfreq

    def read(self, start: int, stop: int) -> np.ndarray:
        """The samples from ``start`` up to ``stop``, of every channel."""
        return self._samples[:, start:stop]

    def describe(self) -> dict[str, Any]:
        """Name, rate, channels, length, each channel's standard deviation, and events."""
        return {
            "name": self.name,
            "subject": self.subject,
            "label": self.label,
            "sfreq": self.sfreq,
            "channels": list(self.channels),
            "samples": self.n_samples,
            "std": [
                float(std) if np.isfinite(std) else None
                for std in self.data.std(axis=1, dtype=float)
            ],
            "events": [event._asdict() for event in self.events or ()],
        }

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name}: {len(self.channels)} channels, {self.duration:.1f} s at "
            f"{self.sfreq:g} Hz>"
        )


def default_channels(n_channels: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(f"ch{number}" for number in range(1, n_channels + 1))
