import edfio
import numpy as np
import pytest


@pytest.fixture
def write_edf(tmp_path):
    """Writes 20 s at 100 Hz; channel n holds 10 * (n + 1) times a 3 Hz sine, in its own unit."""

    def write(name="night.edf", labels=("EEG C3-REF", "EEG T3-REF"), units="uV", annotations=None):
        sine = np.sin(2 * np.pi * 3 * np.arange(2000) / 100)
        units = [units] * len(labels) if isinstance(units, str) else units
        signals = [
            edfio.EdfSignal(10 * (n + 1) * sine, 100, label=label, physical_dimension=unit)
            for n, (label, unit) in enumerate(zip(labels, units, strict=True))
        ]
        notes = (
            None if annotations is None else [edfio.EdfAnnotation(*note) for note in annotations]
        )
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, annotations=notes).write(tmp_path / name)
        return tmp_path / name

    return write
