"""NumPy arrays, ``.npy`` and ``.npz`` files, and MATLAB files."""

import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eeg2img.io._signal_file import MOST_CHANNELS, Options, SignalFile
from eeg2img.signals import Stored, choose_channels, default_channels
from transfer.support import check_fits

_LARGEST_BYTES = 2**31
_SIGNAL_NAMES = ("data", "eeg", "x", "signal", "signals", "val")
_RATE_NAMES = (
    "sfreq",
    "fs",
    "srate",
    "freq",
    "sampling_rate",
    "sample_rate",
    "sampling_frequency",
    "samplingrate",
)
_CHANNEL_NAMES = ("channels", "ch_names", "channel_names", "chanlabels", "chanlocs.labels")
_TIME_NAMES = ("t", "time", "times")


def read_npy(path: Path, options: Options) -> SignalFile:
    def mapped() -> np.ndarray:
        return np.load(path, mmap_mode="r", allow_pickle=False)

    # Mapped anew for each read, so that the pages of a long file do not pile up in memory.
    return _from_array(mapped, options, None, None)


def read_npz(path: Path, options: Options) -> SignalFile:
    with zipfile.ZipFile(path) as archive:
        _check_unpacked(sum(member.file_size for member in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        return _from_variables(dict(arrays), options)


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


def read_array(array: np.ndarray, options: Options) -> SignalFile:
    return _from_array(lambda: array, options, None, None)


def _check_unpacked(n_bytes: int) -> None:
    if n_bytes > _LARGEST_BYTES:
        raise ValueError(
            f"it unpacks to {n_bytes / 1e9:,.1f} GB, over the limit of 2 GB: save it as EDF or .npy"
        )
    check_fits(n_bytes, "Unpacking it")


def _from_variables(variables: Mapping[str, Any], options: Options) -> SignalFile:
    flat = dict(_flatten(variables, ""))

    def named(names: tuple[str, ...]) -> list[str]:
        return [
            key for key in flat if any(f".{key.lower()}".endswith(f".{name}") for name in names)
        ]

    arrays = [
        key
        for key, value in flat.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size >= 16
    ]
    signals = [key for key in named(_SIGNAL_NAMES) if key in arrays] or [
        key for key in arrays if key not in named(_TIME_NAMES)
    ]
    if len(signals) != 1:
        raise ValueError(
            "it must hold one array of samples, or one named data; it has "
            f"{', '.join(signals or flat) or 'none'}"
        )
    rates = {float(rate) for key in named(_RATE_NAMES) for rate in np.ravel(flat[key])}
    if len(rates) > 1:
        raise ValueError("it states more than one sampling rate")
    labels = next(
        ([str(label) for label in np.ravel(flat[key])] for key in named(_CHANNEL_NAMES)), None
    )
    return _from_array(lambda: flat[signals[0]], options, next(iter(rates), None), labels)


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
    chosen, left_out = choose_channels(labels or default_channels(n_channels), options.channels)
    samples = Stored(
        (len(chosen), n_samples),
        lambda start, stop: channels_first()[list(chosen), start:stop] * options.scale(),
    )
    return SignalFile(samples, options.rate(sfreq), list(chosen.values()), left_out)
