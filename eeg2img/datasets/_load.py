"""From whatever names a data set to the data set."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from eeg2img.datasets._bonn import bonn
from eeg2img.datasets._folder import is_manifest, load_folder, load_manifest, positive_last
from eeg2img.datasets._simulated import simulated
from eeg2img.datasets._uci import uci
from eeg2img.io import Options, read, read_epochs, to_recording
from eeg2img.signals import Dataset
from eeg2img.support import OnError

_PUBLIC: dict[str, Callable[[str], Dataset]] = {"bonn": bonn, "uci": uci}


def load(
    source: Any,
    sfreq: float | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    unit: str | None = None,
    on_error: OnError = None,
) -> Dataset:
    """Load recordings with their labels, records and subjects.

    Parameters
    ----------
    source : str, path, array, mne.io.Raw or mne.Epochs
        ``"bonn:D-E"`` or ``"uci:D-E"`` (any sets, the positive class last), ``"simulated"``, a
        file, a manifest CSV, a folder with a subfolder for each class, or a corpus folder.
    sfreq, channels, unit
        For files; see :func:`read`.
    on_error : callable, optional
        Is given the error of each file in a folder that cannot be read, which is then left out.
        By default the first is raised.
    """
    options = Options(sfreq, channels, unit)
    if isinstance(source, str):
        name, colon, task = source.partition(":")
        if name.lower() in _PUBLIC and (colon or not Path(source).exists()):
            return _PUBLIC[name.lower()](task or "D-E")
        if source == "simulated":
            return simulated()
    if isinstance(source, str | Path):
        source = Path(source).expanduser()
        if not source.exists():
            raise FileNotFoundError(
                f"There is no file or folder {source}. Built-in data: bonn:D-E, uci:D-E, simulated."
            )
        if source.is_dir():
            return load_folder(source, options, on_error)
        if is_manifest(source):
            return load_manifest(source, options, on_error)
    elif hasattr(source, "event_id"):
        return _from_epochs(source, options)
    recording = read(source, sfreq, channels=channels, unit=unit)
    return Dataset([recording], name=recording.name)


def _from_epochs(epochs: Any, options: Options) -> Dataset:
    """A record for each epoch, all of one subject, so that a split between them is warned about."""
    recordings = []
    for number, (label, content) in enumerate(read_epochs(epochs, options)):
        recordings.append(to_recording(content, f"epoch{number:05}"))
        recordings[-1].label, recordings[-1].subject = label, "epochs"
    return Dataset(
        recordings,
        positive_last(str(rec.label) for rec in recordings),
        name="MNE epochs",
        window=len(epochs.times),
    )
