"""MNE's ``Raw`` and ``Epochs``, and through MNE the other formats that it reads."""

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.data import Event, InMemory, Recording, Samples, Stored
from eeg2img.data.readers._signal_file import (
    SUBJECT_COLUMNS,
    CutWindows,
    Options,
    SignalFile,
    reads,
)

_MOST_VALUES_SCANNED = 2**26  # for NaN, in a file on disk; in a longer one NaN must be marked


class MissingPackageError(ValueError):
    """MNE knows the format, but needs another package to read it."""


@reads(".fif", ".vhdr", ".ahdr", ".set", ".gdf", ".cnt", ".lay", ".raw", ".mff", ".data")
@reads(".eeg", ".dat", ".cdt", ".nedf", ".nxe", ".ns3", ".mefd", ".e")
def read_with_mne(path: Path, options: Options) -> SignalFile | CutWindows:
    import mne

    ending, quiet = path.suffix.lower(), {"verbose": "error"}
    if ending == ".e":
        raise ValueError(
            "it is in Nicolet's own format, which no library here reads: export it as EDF"
        )
    if re.search(r"[-_]epo\.fif(\.gz)?$", path.name):
        return _as_windows(mne.read_epochs(path, **quiet), options)
    header = header_of(path)
    if header:
        path, ending = header, header.suffix.lower()
    special = {
        ".raw": mne.io.read_raw_egi,
        ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
        ".cnt": _read_cnt,
    }
    try:
        return read_raw(special.get(ending, mne.io.read_raw)(path, **quiet), options)
    except (TypeError, RuntimeError, ImportError) as error:
        if ending == ".set" and "trials" in str(error):
            return _as_windows(mne.read_epochs_eeglab(path, **quiet), options)
        if isinstance(error, ImportError) or re.search(
            r"pip install|is required|not installed", str(error)
        ):
            raise MissingPackageError(
                f"MNE needs another package for it: {' '.join(str(error).split())}"
            ) from error
        raise


def header_of(path: Path) -> Path | None:
    """The file through which this one is read, if it only holds samples or a later part."""
    if path.suffix.lower() in (".eeg", ".dat"):
        headers = (
            path.with_suffix(spelling)
            for ending in (".vhdr", ".ahdr", ".lay", ".set")
            for spelling in (ending, ending.upper())
        )
        return next(filter(Path.is_file, headers), None)
    if path.suffix.lower() == ".fif":
        name = re.sub(r"_split-\d+", "_split-01", re.sub(r"-\d+\.fif$", ".fif", path.name))
        return (
            path.with_name(name)
            if name != path.name and _continues_in(path.with_name(name), path)
            else None
        )
    return None


def _continues_in(first: Path, later: Path) -> bool:
    import mne

    parts = mne.io.read_raw_fif(first, verbose="error").filenames if first.is_file() else ()
    return later.name in [Path(part).name for part in parts]


def _read_cnt(path: Path, verbose: str) -> Any:
    """Two makers use this ending, and Neuroscan's header does not say how wide a sample is."""
    import mne

    with path.open("rb") as file:
        header = file.read(900)
    if header.startswith((b"RIFF", b"RF64")):
        return mne.io.read_raw_ant(path, verbose=verbose)
    n_channels, n_samples, end = (
        int.from_bytes(header[at : at + size], "little")
        for at, size in ((370, 2), (864, 4), (886, 4))
    )
    width = (end - 900 - 75 * n_channels) / max(1, n_channels * n_samples)
    if width in (2, 4):
        return mne.io.read_raw_cnt(path, data_format=f"int{8 * width:.0f}", verbose=verbose)
    raise ValueError(
        "its header does not say whether samples have 16 or 32 bits: open it with "
        "mne.io.read_raw_cnt(path, data_format='int16') or 'int32', and give that to eeg2img.read"
    )


def _as_windows(epochs: Any, options: Options) -> CutWindows:
    refusal = "it holds epochs, not one recording: give it to eeg2img.load"
    return CutWindows(list(read_epochs(epochs, options)), refusal)


def read_raw(raw: Any, options: Options) -> SignalFile:
    chosen, left_out = _choose(raw, options)
    triggers = [row for row, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
    # Neuromag has a channel for each bit, besides the one that holds their sum.
    sums = [row for row in triggers if raw.ch_names[row] in ("STI101", "STI 014")]
    triggers = sums[:1] or triggers
    # MNE's methods change an object in place, which must not reach what has been read from it.
    raw = raw if raw.preload else raw.copy()

    def samples_of(rows: list[int], scale: float) -> Samples:
        def fetch(start: int, stop: int) -> np.ndarray:
            return raw.get_data(rows, start, stop, verbose="error") * scale

        lazy = Stored((len(rows), raw.n_times), fetch)
        return InMemory(Recording(lazy, 1).data) if raw.preload else lazy

    notes = raw.annotations
    events = [
        Event(float(onset - raw.first_time), float(duration), str(label))
        for onset, duration, label in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    start = raw.info["meas_date"]
    marked_nan = any("nan" in event.label.lower() for event in events)
    return SignalFile(
        samples_of(list(chosen), options.scale("V")),
        options.rate(raw.info["sfreq"]),
        list(chosen.values()),
        left_out,
        events or None,
        start=start and start.replace(tzinfo=None) + timedelta(seconds=raw.first_time),
        subject=_subject_in(raw.info),
        mne_clock=start and (raw.first_time, start),
        may_hold_nan=raw.preload or marked_nan or len(chosen) * raw.n_times < _MOST_VALUES_SCANNED,
        codes={f"trigger {row}": samples_of([row], 1.0) for row in triggers},
    )


def read_epochs(epochs: Any, options: Options) -> Iterator[tuple[str, SignalFile]]:
    """Each epoch that MNE does not reject, with the name of its event."""
    chosen, left_out = _choose(epochs, options)
    # Only now does MNE drop the bad ones among lazy epochs, from its events and metadata too.
    X = epochs.get_data(list(chosen), verbose="error") * options.scale("V")
    names = {code: name for name, code in epochs.event_id.items()}
    sfreq, channels = options.rate(epochs.info["sfreq"]), list(chosen.values())
    subjects = _subjects_in(epochs.metadata) or [_subject_in(epochs.info)] * len(X)
    for window, code, subject in zip(
        X.astype(np.float32), epochs.events[:, 2], subjects, strict=True
    ):
        yield (
            names[code],
            SignalFile(
                InMemory(window),
                sfreq,
                channels,
                left_out,
                subject=subject,
                tmin=float(epochs.tmin),
            ),
        )


def _subjects_in(metadata: Any) -> list[str | None]:
    """From the column that names the person, if there is one."""
    columns = {
        re.sub(r"[\W_]", "", str(title).lower()): title
        for title in ([] if metadata is None else metadata)
    }
    named = [columns[name] for name in SUBJECT_COLUMNS if name in columns]
    if not named:
        return []
    column = metadata[named[0]].convert_dtypes()
    return [
        None if missing else str(subject)
        for subject, missing in zip(column, column.isna(), strict=True)
    ]


def _subject_in(info: Any) -> str | None:
    """An id, and never a name, which would then stand in every table. EDF writes X for none."""
    about = info["subject_info"] or {}
    known = (str(about.get(key) or "").strip() for key in ("his_id", "id"))
    return next((code for code in known if code.upper() not in ("", "X", "0")), None)


def _choose(instance: Any, options: Options) -> tuple[dict[int, str], dict[str, str]]:
    bad = ["marked bad" if name in instance.info["bads"] else None for name in instance.ch_names]
    # MNE calls every channel EEG that it knows nothing about.
    types = [None if kind == "eeg" else kind for kind in instance.get_channel_types()]
    return options.choose(instance.ch_names, bad, types)
