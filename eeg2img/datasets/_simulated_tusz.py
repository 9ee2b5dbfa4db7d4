"""A simulated corpus in the layout of TUSZ, for trying that path without the corpus."""

import io
from pathlib import Path

import numpy as np

from eeg2img.datasets._simulated import background, plateau, spike_and_wave
from eeg2img.datasets._tusz import SIMULATED_MARK
from eeg2img.signals import TEN_TWENTY
from eeg2img.support import write_atomically
from transfer.support import check_count

_CODES = ("fnsz", "gnsz", "absz", "tcsz")
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_SECONDS, _RATES = 150, (250, 256, 400)


def write_simulated_tusz(folder: str | Path, n_patients: int = 12, *, seed: int = 0) -> Path:
    """Write four recordings of 150 s for each patient, with one seizure of each type among them.

    A third of the patients are under ``eval``. The types are caricatures, which a model tells
    apart far more easily than real ones. ``folder`` must be new or empty.
    """
    check_count("n_patients", n_patients, least=3)
    folder = Path(folder).expanduser()
    if folder.exists() and any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty: choose another folder.")
    write_atomically(folder / SIMULATED_MARK, "Simulated by eeg2img. No patient's EEG is here.\n")
    for patient in range(n_patients):
        rng, name = np.random.default_rng([seed, patient]), f"{patient + 1:08}"
        part = "eval" if patient % 3 == 2 else "train"
        gain, sfreq = 25 * rng.lognormal(0, 0.3), _RATES[patient // 3 % len(_RATES)]
        for number, code in enumerate(_CODES):
            path = (
                folder / part / name / "s001_2000" / "01_tcp_ar" / f"{name}_s001_t{number:03}.edf"
            )
            onset = round(rng.uniform(10, 40), 2)
            end = round(onset + (rng.uniform(6, 14) if code == "absz" else rng.uniform(30, 70)), 2)
            _write_edf(path, gain * _recording(code, onset, end, sfreq, rng), sfreq)
            for ending, channel, label in ((".csv", "FP1-F7", code), (".csv_bi", "TERM", "seiz")):
                write_atomically(
                    path.with_suffix(ending),
                    f"# version = csv_v1.0.0\n# duration = {_SECONDS} secs\n#\n"
                    f"channel,start_time,stop_time,label,confidence\n{channel},{onset},{end},{label},1.0\n",
                    durable=False,
                )
    return folder


def _recording(
    code: str, onset: float, end: float, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    times = np.arange(round(_SECONDS * sfreq)) / sfreq
    data = np.stack([background(times, sfreq, 10, rng) for _ in TEN_TWENTY])
    field, progress = rng.uniform(0.7, 1.3, len(data)), (times - onset) / (end - onset)
    if code == "fnsz":  # a theta rhythm over a few channels
        wave = np.sin(2 * np.pi * rng.uniform(5, 7) * times)
        field *= np.exp(-np.abs(np.arange(len(data)) - rng.integers(len(data))) / 2)
    elif code == "gnsz":  # the same everywhere
        wave = np.sin(2 * np.pi * rng.uniform(4, 6) * times)
    elif code == "absz":  # spike and wave at 3 Hz
        wave = spike_and_wave(rng.uniform(2.7, 3.3) * times % 1 / 3)
    else:  # fast activity, which breaks up into jerks
        jerks = (progress < 0.4) | (rng.uniform(1, 2) * times % 1 < 0.3)
        wave = np.sin(2 * np.pi * rng.uniform(16, 24) * times) * jerks
    envelope = rng.uniform(1, 2) * plateau(times, onset, end - onset, 1.0)
    return data + np.outer(field, envelope * (wave - wave.mean()) / wave.std())


def _write_edf(path: Path, data: np.ndarray, sfreq: float) -> None:
    import edfio

    labels = [f"EEG {_OLD_NAMES.get(name, name).upper()}-REF" for name in TEN_TWENTY]
    signals = [
        edfio.EdfSignal(row, sfreq, label=label, physical_dimension="uV")
        for row, label in zip([*data, data[0]], [*labels, "EEG EKG1-REF"], strict=True)
    ]
    content = io.BytesIO()
    edfio.Edf(signals).write(content)
    write_atomically(path, content.getvalue(), durable=False)
