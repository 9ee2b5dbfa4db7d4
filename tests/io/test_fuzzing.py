"""Mutated files must be read whole, or refused with a ValueError that names them."""

import os

import numpy as np
import pytest

import eeg2img
from eeg2img.data.readers._table import read_table_file

ROUNDS = int(os.environ.get("EEG2IMG_FUZZ_ROUNDS", "150"))
TOKENS = [
    b"",
    b"\0",
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"-",
    b".",
    b"0",
    b"-1",
    b"9" * 8,
    b"1e999",
    b"nan",
    b"\xff\xfe",
    b"\x14",
    b" ",
]
TEXTS = {
    "table.csv": "title\ntime (s),Fp1,ECG\n"
    + "".join(f"{n / 100},{n % 7 - 3.5},{n % 3}\n" for n in range(12)),
    "manifest.csv": "path,label,subject,sfreq\nnight.edf,a,p,100\n",
    "night_events.tsv": "onset\tduration\teventType\trecordingDuration\n1.5\t2\tsz\t20\n9\tn/a\tbckg\t20\n",
    "night.csv_bi": "# duration = 20 secs\nchannel,start_time,stop_time,label,confidence\nTERM,1,3,seiz,1\n",
    "night.tse": "version = tse_v1.0.0\n\n0 4 bckg 1\n4 10 gnsz 1\n",
    "a-summary.txt": "File Name: night.edf\nNumber of Seizures in File: 1\n"
    "Seizure Start Time: 4 seconds\nSeizure End Time: 9 seconds\n",
}


def mutate(content, rng, keep_length):
    for _ in range(rng.integers(1, 4)):
        token, place = TOKENS[rng.integers(len(TOKENS))], rng.integers(min(len(content), 1500) + 1)
        content = (
            content[:place]
            + token
            + content[place + (len(token) if keep_length else rng.integers(6)) :]
        )
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*TEXTS, "night.edf"])
def test_mutations(write_edf, tmp_path, name):
    edf, path = write_edf(annotations=[(0.5, 1, "seizure")]), tmp_path / name
    original = (
        TEXTS[name].encode() if name in TEXTS else edf.read_bytes().replace(b"EDF+C", b"EDF+D")
    )
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(ROUNDS):
        path.write_bytes(mutate(original, rng, keep_length=name not in TEXTS))
        try:
            if name == "table.csv":  # directly, since read would hide a crash as a damaged file
                read_table_file(path, eeg2img.data.readers._signal_file.Options(100))
            recording = eeg2img.load(path if name.endswith(".csv") else edf)[0]
        except ValueError as error:
            assert name == "table.csv" or tmp_path.name in str(error), path.read_bytes()[:1500]
            outcomes.add("refused")
        else:
            assert np.isfinite(recording.read(0, 5000)).all(), path.read_bytes()[:1500]
            assert all(0 <= event.onset <= recording.duration for event in recording.events or ())
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
