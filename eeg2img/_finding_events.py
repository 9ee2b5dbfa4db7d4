"""The part of a detector that slides over continuous EEG."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from eeg2img._model_file import is_ready_made, warn_of_training_data
from eeg2img._utils import sentence
from eeg2img.data import Recording, TrainingData
from eeg2img.data.sets import as_recording
from eeg2img.events import AlarmSettings, Detection, Stream, Verdicts
from eeg2img.models import Model
from eeg2img.recipe import Recipe, describe_model
from transfer._utils import check_option


class FindsEvents:
    """Methods of :class:`Detector`."""

    recipe: Recipe
    model_: Model
    training_data_: TrainingData
    alarms_: AlarmSettings

    @property
    def description(self) -> str:
        """The model, its weights and its training data, for captions."""
        model = describe_model(self.recipe, [self.model_.record()])
        return f"{model}; trained on {self.training_data_.source}"

    def detect(
        self,
        recording: Any,
        *,
        overlap: float = 0.0,
        quiet: tuple[float, float] | None = None,
        **settings: float,
    ) -> Detection:
        """Slide over a recording, and return its events of the last class.

        Parameters
        ----------
        recording : Recording, path or mne.io.Raw
        overlap : float
            The share of a window that the next one repeats.
        quiet : (float, float), optional
            Start and end in seconds of ordinary EEG, to take the baseline from.
        **settings
            Replace entries of ``alarms_``; see :class:`eeg2img.detection.AlarmSettings`.
        """
        return self._detect(as_recording(recording), None, overlap, quiet, **settings)

    def _detect(
        self,
        recording: Recording,
        verdicts: Verdicts | None,
        overlap: float = 0.0,
        quiet: tuple[float, float] | None = None,
        **settings: float,
    ) -> Detection:
        """``verdicts`` are those of an earlier scan, which is then not repeated."""
        data = self._against(quiet)
        notes = self._warn_if_learned([recording])
        seen = "a training record" if notes or data.has_seen(recording) else "not used in training"
        caption = f"{recording.name}, {seen}. {sentence(self.description)}"
        alarms = self.alarm_settings(**settings)
        detection = Detection(
            self.model_, data, recording, overlap, alarms, caption, self.recipe.context, verdicts
        )
        detection.warnings += notes
        return detection

    def stream(
        self,
        sfreq: float,
        channels: Sequence[str],
        *,
        overlap: float = 0.0,
        quiet: tuple[float, float] | None = None,
        **settings: float,
    ) -> Stream:
        """Start a causal form of :meth:`detect` for chunks of EEG with this rate and these channels."""
        data, alarms = self._against(quiet), self.alarm_settings(**settings)
        return Stream(self.model_, data, sfreq, channels, overlap, alarms, self.recipe.context)

    def alarm_settings(self, **changes: float) -> AlarmSettings:
        """``alarms_`` with some entries replaced."""
        for name in changes:
            check_option("alarm setting", name, asdict(self.alarms_))
        return replace(self.alarms_, **changes)

    def _warn_if_learned(self, recordings: Iterable[Recording]) -> list[str]:
        """A user of the ready-made model may not know that it has seen their public data."""
        if not is_ready_made(self.training_data_):
            return []
        return warn_of_training_data(self.training_data_, recordings)

    def _against(self, quiet: tuple[float, float] | None) -> TrainingData:
        """The training data, with the baseline taken from this stretch."""
        data = self.training_data_
        if quiet is None:
            return data
        if not data.preprocessing.baseline:
            raise ValueError(f"The recipe {self.recipe.name} uses no baseline: leave quiet out.")
        return replace(data, preprocessing=replace(data.preprocessing, baseline=quiet))
