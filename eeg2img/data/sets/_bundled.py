"""The real EEG that comes with the package; ``bundled/CREDITS.md`` says whose it is."""

from pathlib import Path

from eeg2img.data import Dataset, Recording
from eeg2img.data.readers import read
from eeg2img.data.sets._credits import CHB_MIT, SIENA, credited
from eeg2img.data.sets._load import load

_FOLDER = Path(__file__).with_name("bundled")


def example() -> Recording:
    """Two minutes of scalp EEG with a seizure, of a patient whom the ready-made detector has not seen.

    It is from the Siena Scalp EEG Database (Detti 2020, CC BY 4.0), and labelled by its clinicians.
    The seizure was spliced into the first minute of its recording, at second 40.
    """
    return credited(map(read, _FOLDER.glob("siena/*.edf")), SIENA)[0]


def excerpts() -> Dataset:
    """Seizures of nine children with the EEG that led up to them, in the channels C3-P3 and C4-P4.

    They are from CHB-MIT (Shoeb 2009, ODC-By 1.0), and labelled by its clinicians.
    """
    dataset = load(_FOLDER / "chbmit")
    dataset.name = "CHB-MIT excerpts"
    credited(dataset, CHB_MIT)
    return dataset
