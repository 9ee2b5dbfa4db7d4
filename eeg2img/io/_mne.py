"""MNE's ``Raw`` and ``Epochs``, and through MNE the other formats that it reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.io._signal_file import Options, SignalFile
from eeg2img.signals import Event, InMemory, Stored, choose_channels

ENDINGS = (".fif", ".vhdr", ".set", ".gdf", ".cnt")
_BRAIN_CHANNELS = ("eeg", "ecog", "seeg", "dbs")


def read_with_mne(path: Path, options: Options) -> SignalFile:
    import mne

    return read_raw(mne.io.read_raw(path, preload=False, verbose="error"), options)


def read_raw(raw: Any, options: Options) -> SignalFile:
    chosen, left_out = _choose(raw, options)

    def fetch(start: int, stop: int) -> np.ndarray:
        return raw.get_data(list(chosen), start, stop, verbose="error") * options.scale("V")

    notes = raw.annotations
    events = [
        Event(float(onset - raw.first_time), float(duration), str(label))
        for onset, duration, label in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    gaps = [
        (event.onset, event.onset + event.duration)
        for event in events
        if event.label == "BAD_ACQ_SKIP"
    ]
    samples = Stored((len(chosen), raw.n_times), fetch)
    sfreq = options.rate(raw.info["sfreq"])
    return SignalFile(samples, sfreq, list(chosen.values()), left_out, events or None, gaps)


def read_epochs(epochs: Any, options: Options) -> Iterator[tuple[str, SignalFile]]:
    """Each epoch, with the name of its event."""
    chosen, left_out = _choose(epochs, options)
    X = epochs.get_data(list(chosen), verbose="error") * options.scale("V")
    names = {code: name for name, code in epochs.event_id.items()}
    for window, code in zip(X.astype(np.float32), epochs.events[:, 2], strict=True):
        sfreq, channels = options.rate(epochs.info["sfreq"]), list(chosen.values())
        yield names[code], SignalFile(InMemory(window), sfreq, channels, left_out)


def _choose(instance: Any, options: Options) -> tuple[dict[int, str], dict[str, str]]:
    objections = [
        "marked bad"
        if name in instance.info["bads"]
        else None
        if kind in _BRAIN_CHANNELS
        else "not EEG"
        for name, kind in zip(instance.ch_names, instance.get_channel_types(), strict=True)
    ]
    return choose_channels(instance.ch_names, options.channels, objections)
