"""A set of recordings, and cutting it into labelled windows."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from eeg2img._recording import Recording
from eeg2img._windows import Windows
from transfer._checks import check_count, check_fraction, check_positive
from transfer._memory import allocate

EVENT_CLASSES = ("background", "seizure")


class Dataset:
    """Recordings that belong together.

    Parameters
    ----------
    recordings : list of Recording
        With distinct names.
    classes : list of str, optional
        Class names, the positive one last. By default the sorted labels of the recordings, or
        ``background`` and ``seizure`` if they have events.
    name : str
        Names the data in reports and figures.
    window : int, optional
        Samples in a window, for data that comes already cut.
    """

    def __init__(
        self,
        recordings: Iterable[Recording],
        classes: Sequence[str] | None = None,
        *,
        name: str = "your data",
        window: int | None = None,
    ) -> None:
        self.recordings, self.name, self.window = tuple(recordings), name, window
        if not self.recordings:
            raise ValueError(f"There are no recordings in {name}.")
        repeated, count = Counter(recording.name for recording in self).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} recordings are named {repeated!r}: give each its own name.")
        if classes is None:
            labels = {recording.label for recording in self if recording.label is not None}
            if any(recording.label is None and recording.events is not None for recording in self):
                labels.update(EVENT_CLASSES)
            classes = sorted(labels)
        self.classes = tuple(classes)

    def windows(
        self, samples: int | None = None, *, seconds: float | None = None, overlap: float = 0.0
    ) -> Windows:
        """Cut every recording into windows of so many ``samples`` or ``seconds``.

        ``overlap`` is the share of a window that the next one repeats. What is left at a
        recording's end is dropped, and a recording shorter than a window is skipped with a
        warning. A window takes its recording's label; failing that it is a seizure if seizure
        events cover at least half of it.
        """
        first = self._common_layout()
        if samples is None and seconds is None:
            samples = self.window
        if (samples is None) == (seconds is None):
            raise ValueError("Give the window length as either samples or seconds.")
        if samples is None:
            check_positive("seconds", seconds)
            samples = round((seconds or 0) * first.sfreq)
        check_count("samples", samples)
        check_fraction("overlap", overlap)
        step = max(1, round(samples * (1 - overlap)))
        cuts = {
            rec: np.arange(0, rec.n_samples - samples + 1, step)
            for rec in self._long_enough(samples)
        }
        counts = [len(starts) for starts in cuts.values()]

        shape = (sum(counts), len(first.channels), samples)
        X = allocate(shape, np.float32, f"{shape[0]:,} windows")
        pieces = (
            rec.read(start, start + samples)
            for rec, starts in cuts.items()
            for start in starts.tolist()
        )
        for target, piece in zip(X, pieces, strict=True):
            target[...] = piece
        return Windows(
            X,
            self._labels(cuts, samples),
            sfreq=first.sfreq,
            classes=self.classes,
            records=np.repeat([recording.name for recording in cuts], counts),
            subjects=np.repeat([recording.subject or "" for recording in cuts], counts),
            onsets=np.concatenate(list(cuts.values())) / first.sfreq,
            channels=first.channels,
            source=self.name,
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each recording."""
        return pd.DataFrame(
            {
                "record": recording.name,
                "subject": recording.subject or "",
                "label": recording.label or "",
                "sfreq": recording.sfreq,
                "channels": len(recording.channels),
                "seconds": recording.duration,
                "seizures": sum(event.is_seizure for event in recording.events or ()),
            }
            for recording in self
        )

    def __len__(self) -> int:
        return len(self.recordings)

    def __iter__(self) -> Iterator[Recording]:
        return iter(self.recordings)

    def __getitem__(self, index: int) -> Recording:
        return self.recordings[index]

    def __repr__(self) -> str:
        return f"<Dataset {self.name}: {len(self)} recordings; {', '.join(self.classes) or 'no labels'}>"

    def _common_layout(self) -> Recording:
        first = self[0]
        for other in self:
            if (other.sfreq, other.channels) != (first.sfreq, first.channels):
                raise ValueError(
                    f"Windows need one rate and one set of channels, but {first!r} and {other!r} differ."
                )
        return first

    def _long_enough(self, samples: int) -> list[Recording]:
        short = [recording for recording in self if recording.n_samples < samples]
        if len(short) == len(self):
            longest = max(recording.n_samples for recording in self)
            raise ValueError(
                f"Every recording is shorter than a window of {samples} samples; the longest has {longest}."
            )
        if short:
            names = ", ".join(recording.name for recording in short[:5])
            warnings.warn(
                f"Skipped {len(short)} recordings shorter than a window: {names}.", stacklevel=3
            )
        return [recording for recording in self if recording.n_samples >= samples]

    def _labels(self, cuts: dict[Recording, np.ndarray], samples: int) -> np.ndarray | None:
        unlabelled = [rec.name for rec in cuts if rec.label is None and rec.events is None]
        if len(unlabelled) == len(cuts):
            return None
        if unlabelled:
            raise ValueError(
                f"{unlabelled[0]} has neither a label nor events, though other recordings do."
            )
        return np.concatenate(
            [_label_windows(rec, starts, samples) for rec, starts in cuts.items()]
        )


def _label_windows(recording: Recording, starts: np.ndarray, samples: int) -> np.ndarray:
    if recording.label is not None:
        return np.full(len(starts), recording.label)
    begins, ends = starts / recording.sfreq, (starts + samples) / recording.sfreq
    covered, counted_until = np.zeros(len(starts)), -np.inf
    for event in recording.events or ():
        if event.is_seizure:  # sorted by onset, so overlapping events count once
            onset, end = max(event.onset, counted_until), event.onset + event.duration
            covered += np.maximum(0, np.minimum(ends, end) - np.maximum(begins, onset))
            counted_until = max(counted_until, end)
    return np.array(EVENT_CLASSES)[(2 * covered >= ends - begins - 1e-9).astype(int)]
