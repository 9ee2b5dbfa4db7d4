"""NumPy arrays, ``.npy`` and ``.npz`` files, and MATLAB files."""

import re
import warnings
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.data import Samples, Stored, default_channels
from eeg2img.data.readers._content import CODES, notes_on_signals, reasons_in_values
from eeg2img.data.readers._signal_file import MOST_CHANNELS, Options, SignalFile, reads
from eeg2img.data.readers._triggers import holds_codes
from transfer._utils import check_fits

_LARGEST_BYTES = 2**31
_SIGNAL_NAMES = re.compile(r"data|i?eeg|x|signals?|val|trial")
_RATE_NAMES = re.compile(
    r"s?freq|fs|sr|hz|[sf]rate|rate|fsamp(le)?|(i?eeg)?sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?"
)
_CHANNEL_NAMES = re.compile(r"(ch|chans?|channels?|electrodes?|elec)_?(names?|labels?)?|labels?")
_TIME_NAMES = re.compile(r"t|times?|timestamps?")
_LABEL_NAMES = re.compile(r"y|labels?|class(es)?|targets?|annotations?|events?|seizures?")
_SAMPLES_PROBED = 20_000


@reads(".npy")
def read_npy(path: Path, options: Options) -> SignalFile:
    def mapped() -> np.ndarray:
        return np.load(path, mmap_mode="r", allow_pickle=False)

    # Mapped anew for each read, so that the pages of a long file do not pile up in memory.
    return _from_array(mapped, options, None, None)


@reads(".npz")
def read_npz(path: Path, options: Options) -> SignalFile:
    with zipfile.ZipFile(path) as archive:
        _check_unpacked(sum(member.file_size for member in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        return _from_variables(dict(arrays), options)


@reads(".mat")
def read_mat(path: Path, options: Options) -> SignalFile:
    import h5py
    import pymatreader
    import scipy.io

    if h5py.is_hdf5(path):
        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    else:
        sizes = [
            int(np.prod(shape, dtype=float)) * (8 if kind == "double" else 4)
            for _, shape, kind in scipy.io.whosmat(path)
        ]
    _check_unpacked(sum(sizes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB classes in variables that are not needed
        return _from_variables(pymatreader.read_mat(path), options)


def read_array(values: Any, options: Options) -> SignalFile:
    """A copy is read, so that later changes to the array do not reach it; a memory map stays on disk."""
    array = values if isinstance(values, np.memmap) else np.array(values)
    return _from_array(lambda: array, options, None, None)


def _check_unpacked(n_bytes: int) -> None:
    if n_bytes > _LARGEST_BYTES:
        raise ValueError(
            f"it unpacks to {n_bytes / 1e9:,.1f} GB, over the limit of 2 GB: save it as EDF or .npy"
        )
    check_fits(n_bytes, "Unpacking it")


def _from_variables(variables: Mapping[str, Any], options: Options) -> SignalFile:
    flat = dict(_flatten(variables, ""))

    def named(names: re.Pattern[str]) -> list[str]:
        return [key for key in flat if names.fullmatch(key.rpartition(".")[2].lower())]

    arrays = [
        key
        for key, value in flat.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size >= 16
    ]
    signals = [key for key in named(_SIGNAL_NAMES) if key in arrays] or [
        key for key in arrays if key not in named(_TIME_NAMES) + named(_LABEL_NAMES)
    ]
    if len(signals) != 1:
        raise ValueError(
            "it must hold one array of samples, or one named data; it has "
            f"{', '.join(signals or flat) or 'none'}"
        )
    for key in flat.keys() - set(arrays) - set(named(_TIME_NAMES)):
        if _n_numbers(flat[key]) > flat[signals[0]].size:
            raise ValueError(
                f"its variable {key} is a cell array that holds more than {signals[0]}. If these are "
                "trials, save each as a file, or stack them and give them to eeg2img.Windows"
            )
    stated = (np.ravel(flat[key]) for key in named(_RATE_NAMES))
    rates = {float(rate) for values in stated if values.dtype.kind in "fiu" for rate in values}
    if len(rates) > 1:
        raise ValueError("it states more than one sampling rate")
    n_channels = min(np.atleast_2d(flat[signals[0]]).shape)
    texts = {key: np.ravel(flat[key]) for key in named(_CHANNEL_NAMES)}
    texts = {key: cells for key, cells in texts.items() if cells.dtype.kind in "UO"}
    # As in Kaggle's clips, a struct may have a field for each name.
    for key, fields in variables.items():
        listed = list(fields.values()) if isinstance(fields, Mapping) else []
        if (
            _CHANNEL_NAMES.fullmatch(key.lower())
            and [type(entry) for entry in listed] == [str] * n_channels
        ):
            texts[key] = np.array(listed)
    # A field called label may as well hold classes, so it must have a name for each channel.
    texts = {
        key: cells
        for key, cells in texts.items()
        if len(cells) == n_channels or key not in named(_LABEL_NAMES)
    }
    used = next(iter(texts), None)
    labels = [str(label).strip() for label in texts[used]] if used else None
    content = _from_array(lambda: flat[signals[0]], options, next(iter(rates), None), labels)
    unread = [key for key in named(_LABEL_NAMES) if key not in texts and np.size(flat[key])]
    if unread:
        content.notes.append(
            f"{', '.join(unread)} may hold labels, and is not read: give them in a manifest"
        )
    return content


def _n_numbers(value: Any) -> int:
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        return sum(map(_n_numbers, value if isinstance(value, list) else value.flat))
    return int(np.size(value)) if isinstance(value, np.ndarray | float) else 0


def _flatten(variables: Mapping[str, Any], prefix: str) -> Any:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield f"{prefix}{name}", value


def _from_array(
    fetch: Any, options: Options, sfreq: float | None, labels: list[str] | None
) -> SignalFile:
    """Of two axes, the longer is time."""
    array = fetch()
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu" or not array.size:
        raise ValueError(
            f"it holds {array.dtype} of shape {array.shape}, not real numbers as (channels, samples); "
            "windows that are already cut go into eeg2img.Windows"
        )

    def channels_first() -> np.ndarray:
        values = np.atleast_2d(fetch())
        return values.T if values.shape[0] > values.shape[1] else values

    n_channels, n_samples = channels_first().shape
    if n_channels > MOST_CHANNELS or 2 * n_channels > n_samples:
        raise ValueError(
            f"its shape {array.shape} does not say which axis is time; for windows use eeg2img.Windows"
        )
    if labels is not None and len(labels) != n_channels:
        raise ValueError(f"it names {len(labels)} channels, but holds {n_channels}")
    probe = channels_first()[:, :: max(1, n_samples // _SAMPLES_PROBED)]
    names = labels or default_channels(n_channels)
    chosen, left_out = options.choose(names, reasons_in_values(probe, names))
    samples = Stored(
        (len(chosen), n_samples),
        lambda start, stop: channels_first()[list(chosen), start:stop] * options.scale(),
    )
    codes: dict[str, Samples] = {
        name: Stored((1, n_samples), partial(_row, channels_first, row))
        for row, name in enumerate(names)
        if left_out.get(name) == CODES or (holds_codes(name) and name in left_out)
    }
    kept, notes = list(chosen.values()), notes_on_signals(left_out)
    lost = array.dtype.kind == "f"
    return SignalFile(
        samples, options.rate(sfreq), kept, left_out, notes=notes, may_hold_nan=lost, codes=codes
    )


def _row(channels_first: Any, row: int, start: int, stop: int) -> np.ndarray:
    return np.asarray(channels_first()[[row], start:stop])
