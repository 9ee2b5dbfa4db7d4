"""Speed and memory of the ready-made detector on a day of EEG: 19 channels at 256 Hz."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
import psutil

import eeg2img
from benchmarks._data import data_folder

_RATE, _TILE_SECONDS = 256, 2880


def run() -> Iterator[str]:
    yield "The ready-made model, on real EEG tiled to length, with a Siena seizure every 48 minutes.\n"
    yield "| Work | Seconds | Times real time | Peak MB |\n|---|--:|--:|--:|"
    tile = _tile()
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "night.edf")
        for label, seconds, explained in (
            ("1 minute, no event explained", 60, 0),
            ("24 h, no event explained", 86400, 0),
            ("24 h, 30 events explained", 86400, 30),
            ("2.4 h, no event explained", 8640, 0),
        ):
            _write_edf(path, tile, seconds)
            command = ["-m", "eeg2img", "detect", "pretrained", path, "--explained", explained]
            yield _row(label, seconds, *_watch(*command, "--out", Path(name, label)))
        yield _row("2.4 h, by brainmaze-eeg-models", 8640, *_watch("-m", __name__, path))
    yield f"\nA stream in chunks of a quarter of a second takes {_streaming_load(tile):.2%} of one core."


def _tile() -> eeg2img.Recording:
    """One adult's EEG over and over, with the bundled seizure in the channels that both have."""
    at_rate = eeg2img.Preprocessing(resample=_RATE)
    quiet, example = (
        at_rate(eeg2img.load(data_folder("healthy-adults"))[0]),
        at_rate(eeg2img.datasets.example()),
    )
    X = np.pad(quiet.data, ((0, 0), (0, _TILE_SECONDS * _RATE - quiet.n_samples)), "symmetric")
    seizure = (
        example.data[:, 40 * _RATE : 95 * _RATE]
        * quiet.data.std()
        / example.data[:, : 40 * _RATE].std()
    )
    for name, signal in zip(example.channels, seizure, strict=True):
        if name in quiet.channels:
            X[quiet.channels.index(name), 1000 * _RATE :][: len(signal)] = signal
    return eeg2img.Recording(X, _RATE, quiet.channels)


def _write_edf(path: Path, tile: eeg2img.Recording, seconds: int) -> None:
    pairs = zip(tile.read(0, seconds * _RATE), tile.channels, strict=True)
    content = edfio.Edf(
        [edfio.EdfSignal(x, _RATE, label=name, physical_dimension="uV") for x, name in pairs]
    ).to_bytes()
    start = 256 * (1 + len(tile.channels))
    with path.open("wb") as file:
        file.write(content[:236] + f"{seconds:<8}".encode() + content[244:start])
        file.writelines([content[start:]] * max(1, seconds // _TILE_SECONDS))


def _row(label: str, length: float, seconds: float, peak: float) -> str:
    return f"| {label} | {seconds:.1f} | {length / seconds:,.0f} | {peak:,.0f} |"


def _watch(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak resident memory in MB, of a fresh Python."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - start, peak / 1e6


def _streaming_load(tile: eeg2img.Recording) -> float:
    stream, start = eeg2img.Detector.pretrained().stream(_RATE, tile.channels), time.process_time()
    for chunk in np.split(tile.data, 4 * _TILE_SECONDS, axis=1):
        stream.push(chunk)
    return (time.process_time() - start) / _TILE_SECONDS


def _peer(path: str) -> None:
    from brainmaze_eeg_models.seizure import predict_channel_seizure_probability

    for signal in edfio.read_edf(path).signals:
        predict_channel_seizure_probability(signal.data, _RATE, step_s=140)


if __name__ == "__main__":
    _peer(sys.argv[1])
