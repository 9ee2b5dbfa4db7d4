"""What a detector remembers of its training windows, and making new data resemble them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from eeg2img.data._recording import Recording
from eeg2img.data._resampled import Resampled
from eeg2img.data._samples import InMemory
from eeg2img.data.names._channels import montage_of, normalise
from eeg2img.data.names._words import means_seizure
from eeg2img.data.preprocessing._preprocessing import Preprocessing, same_rate
from eeg2img.data.windows._dataset import Dataset
from eeg2img.data.windows._digests import are_copies, digests_of, fingerprint
from eeg2img.data.windows._recut import recut
from eeg2img.data.windows._summary import listed
from eeg2img.data.windows._trials import class_of, count_marks
from eeg2img.data.windows._windows import Windows, names_people
from transfer._utils import check_count, check_positive

Data = Windows | Dataset | Recording

_SIGNALS_MEASURED = 2000
_RATIO_OF_UNITS = 100  # beyond what people and seizures differ by, and well below a unit's 1,000


@dataclass(frozen=True)
class TrainingData:
    source: str
    sfreq: float
    samples: int
    channels: list[str]
    classes: list[str]
    records: list[str]
    amplitude: float  # the median standard deviation of a signal
    preprocessing: Preprocessing
    fingerprints: list[str] = field(default_factory=list)  # of the recordings
    # Of each class, if it came from marks.
    marks: dict[str, list[str]] = field(default_factory=dict)
    offset: float = 0.0  # seconds from a mark to its window
    subjects: list[str] = field(default_factory=list)
    window_digests: list[str] = field(default_factory=list)
    stretch_hashes: list[str] = field(default_factory=list)
    one_hash_in: int = 1

    @classmethod
    def of(cls, windows: Windows) -> "TrainingData":
        names = set(windows.records.tolist()) & set(windows.recordings)
        return cls(
            windows.source,
            windows.sfreq,
            windows.shape[2],
            list(windows.channels),
            list(windows.classes),
            sorted(set(windows.records.tolist()) - {""}),
            _amplitude(windows.sample(_SIGNALS_MEASURED)),
            replace(
                windows.preprocessing,
                resample=windows.sfreq,
                baseline=bool(windows.preprocessing.baseline),
            ),
            sorted({fingerprint(windows.recordings[name]) for name in names} - {""}),
            windows.marks,
            windows.offset,
            sorted(set(windows.subjects.tolist())) if names_people(windows) else [],
            *digests_of(windows),
        )

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "TrainingData":
        fields: dict[str, Any] = {
            **entries,
            "preprocessing": Preprocessing(**entries["preprocessing"]),
        }
        check_positive("sfreq", fields["sfreq"])
        check_count("samples", fields["samples"])
        for key in ("channels", "classes", "records"):
            if not isinstance(fields[key], list) or {*map(type, fields[key])} - {str}:
                raise ValueError(f"its {key} are no list of names")
        return cls(**fields)

    @property
    def event_name(self) -> str:
        """What an event of the last class is called. Without marks it is a seizure, as Bonn's E is."""
        return self.classes[-1] if self.marks and not means_seizure(self.classes[-1]) else "seizure"

    def extended(self, windows: Windows, verb: str) -> "TrainingData":
        """The same, once the detector has also been adapted to these windows."""
        adapted = replace(self, source=f"{self.source}, {verb} {windows.source}")
        return adapted.knowing(TrainingData.of(windows))

    def knowing(self, *others: "TrainingData") -> "TrainingData":
        """The same, which also knows the records and the people of other data."""
        names = "records", "fingerprints", "subjects", "window_digests", "stretch_hashes"
        known: dict[str, Any] = {
            name: sorted({item for data in (self, *others) for item in getattr(data, name)})
            for name in names
        }
        return replace(self, **known, one_hash_in=max(one.one_hash_in for one in (self, *others)))

    def refuse_as_test(self, windows: Windows, who: str) -> None:
        """Raise if any of these windows was learned; ``who`` learned them."""
        seen = np.flatnonzero(self.has_learned(windows)).tolist()
        if names := sorted({str(windows.records[row]) or windows.describe(row) for row in seen}):
            raise ValueError(
                f"{who} was trained on {listed(names, 3)}, or on copies of these records, so a score "
                "there would be too high. Leave them out: windows[~detector.was_trained_on(windows)]. If "
                "they are other EEG that only has the same names, rename them."
            )

    def people_among(self, windows: Windows) -> list[str]:
        """A warning, if these windows name people who were learned."""
        people = listed(sorted(set(windows.subjects) & set(self.subjects)), 3)
        text = f"The training data also names the subjects {people}, which can inflate the scores."
        return [text] if people else []

    def has_seen(self, recording: Recording) -> bool:
        """Whether a recording is among these, by its name or, if it was renamed, by its samples."""
        if recording.name in self.records:
            return True
        return bool(self.fingerprints) and fingerprint(recording) in self.fingerprints

    def has_learned(self, windows: Windows) -> np.ndarray:
        """Whether each window's record was learned: by its name, its start, or any EEG that it shares."""
        names = set(windows.records.tolist()) & set(windows.recordings)
        renamed = [
            one for one in names if fingerprint(windows.recordings[one]) in self.fingerprints
        ]
        # Somebody else's "run1" is another record.
        is_stranger = ~np.isin(windows.subjects, self.subjects) & bool(self.subjects)
        by_name = np.isin(windows.records, self.records) & ~(is_stranger & names_people(windows))
        copied = are_copies(windows, self.window_digests, self.stretch_hashes, self.one_hash_in)
        return np.asarray(by_name | np.isin(windows.records, renamed) | copied)

    def windows(self, data: Data, overlap: float, keep_unsure: bool = True) -> Windows:
        """``data`` with the same preprocessing, rate and window length."""
        if isinstance(data, Recording):
            data = Dataset([data], name=data.name)
        if isinstance(data, Dataset):
            steps = asdict(self.preprocessing)
            if steps["baseline"]:  # a quiet stretch belongs to the data that it was named for
                steps["baseline"] = data.preprocessing.baseline or True
            data = self._with_our_marks(data.preprocess(**steps))
            data.is_for_a_detector = True
            offset = self.offset if data.marks else 0.0
            windows = data.windows(
                self.samples, overlap=overlap, keep_unsure=keep_unsure, offset=offset
            )
        elif isinstance(data, Windows):
            windows = self._adapt(data)
        else:
            raise TypeError(f"Give Windows, a Dataset or a Recording, not {type(data).__name__}.")
        if not len(windows):
            raise ValueError("There are no windows to predict.")
        return windows

    def check_alike(
        self, name: str, channels: Sequence[str], X: np.ndarray, any_montage: bool = False
    ) -> None:
        """Refuse EEG in another montage or another unit."""
        if self.preprocessing.baseline:  # neither matters against a channel's own background
            return
        trained, given = (
            montage_of(list(map(normalise, names))) for names in (self.channels, channels)
        )
        if trained and given and trained != given and not any_montage:
            raise ValueError(
                f"{name} has a {given} montage, but the detector learned from a {trained} one. Train "
                "with montage='bipolar' (--montage bipolar), which suits both."
            )
        ratio = _amplitude(X) / self.amplitude if self.amplitude else 1
        if ratio and not 1 / _RATIO_OF_UNITS < ratio < _RATIO_OF_UNITS:
            raise ValueError(
                f"The amplitudes of {name} are {ratio:.2g} times those of the training data, so its unit "
                "is another. Give unit (--unit) when reading, such as 'V', or scale it to microvolts."
            )

    def _with_our_marks(self, data: Dataset) -> Dataset:
        """Recordings that have the marks that were learned are cut at these, and the others throughout."""
        if self.marks and not data.marks and all(recording.label is None for recording in data):
            data = copy.copy(data)
            has_them = all(
                any(class_of(label, self.marks) for label in count_marks([recording]))
                for recording in data
            )
            data.marks, data.classes = (self.marks, tuple(self.marks)) if has_them else ({}, ())
        return data

    def _adapt(self, windows: Windows) -> Windows:
        n_samples, ratio = windows.shape[2], self.sfreq / windows.sfreq
        if (
            abs(n_samples * ratio - self.samples)
            > (ratio + 1) / 2 * (not same_rate(ratio, 1)) + 0.5
        ):
            raise ValueError(
                f"The detector takes windows of {self.samples} samples at {self.sfreq:g} Hz, but these "
                f"have {n_samples} at {windows.sfreq:g} Hz. Give it the recordings, and it cuts them itself."
            )
        steps = replace(
            windows.preprocessing,
            resample=self.sfreq,
            max_amplitude=self.preprocessing.max_amplitude,
        )
        has_ours = steps.baseline and steps.follow == self.preprocessing.follow
        if self.preprocessing.baseline and not (has_ours and same_rate(ratio, 1)):
            return recut(windows, self.preprocessing)
        if replace(steps, baseline=self.preprocessing.baseline) != self.preprocessing:
            raise ValueError(
                f"These windows were not cut after {self.preprocessing}: give the detector the recordings."
            )
        if same_rate(ratio, 1):
            return windows
        # A margin, so that rounding cannot leave the result a sample short.
        signals = np.pad(
            windows.X.reshape(-1, n_samples), ((0, 0), (0, int(2 / ratio) + 2)), "symmetric"
        )
        adapted = windows[:]
        adapted.signals = (
            Resampled(InMemory(signals), ratio)
            .read(0, self.samples)
            .reshape(*windows.shape[:2], -1)
        )
        adapted.sfreq = self.sfreq
        return adapted


def _amplitude(X: np.ndarray) -> float:
    spreads = X.std(axis=-1, dtype=float)
    return float(np.median(spreads[spreads > 0])) if spreads.any() else 0.0
