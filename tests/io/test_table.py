import numpy as np
import pytest

import eeg2img

VALUES = np.random.default_rng(0).normal(0, 50, (300, 2)).round(2)
ROWS = [f"{a},{b}" for a, b in VALUES]
CLEAN = "\n".join(["Fp1,T3", *ROWS])
TIMED = [f"{n / 256:.3f},{row}" for n, row in enumerate(ROWS)]


def read(tmp_path, content, sfreq=256):
    (tmp_path / "a.CSV").write_bytes(content.encode() if isinstance(content, str) else content)
    return eeg2img.read(tmp_path / "a.CSV", sfreq)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page and units": CLEAN.replace("Fp1,T3", "FP1 (µV),t3 [µV]").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and old Mac ends": CLEAN.replace(",", "\t").replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "titles and blank lines": "Export of night 2\n# note\n\n"
    + CLEAN.replace("\n", "\r\n\r\n")
    + "\n,\n",
    "quoted": "\n".join(f'"{line}"'.replace(",", '","') for line in CLEAN.split("\n")),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "row of units": CLEAN.replace("T3", "T3\nuV,uV"),
    "pandas index": "\n".join([",Fp1,T3", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "notes and an empty column": "\n".join(
        ["Fp1,T3,note,spare", *(f"{row},eyes shut," for row in ROWS)]
    ),
    "label and ECG": "\n".join(["Fp1,T3,ECG,label", *(f"{row},5,1" for row in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_people_save(tmp_path, form):
    recording = read(tmp_path, FORMS[form])
    assert recording.channels == ("Fp1", "T7")
    np.testing.assert_allclose(recording.data, VALUES.T, rtol=1e-6)


@pytest.mark.parametrize(
    "lines",
    [
        ["Time (s),Fp1,T3", *TIMED],
        TIMED,
        ["time_ms,a,b", *(f"{n * 1000 / 256},{row}" for n, row in enumerate(ROWS))],
    ],
    ids=["named", "no header", "milliseconds"],
)
def test_a_time_column_gives_the_rate(tmp_path, lines):
    recording = read(tmp_path, "\n".join(lines), None)
    assert recording.sfreq == 256
    np.testing.assert_allclose(recording.data, VALUES.T, rtol=1e-6)


@pytest.mark.parametrize("header", [[], ["0,1"]])
def test_no_names(tmp_path, header):
    np.testing.assert_allclose(read(tmp_path, "\n".join(header + ROWS)).data, VALUES.T, rtol=1e-6)


def test_one_column_with_decimal_commas(tmp_path):
    text = "\n".join(f"{value:.2f}".replace(".", ",") for value in VALUES[:, 0])
    np.testing.assert_allclose(read(tmp_path, text).data, VALUES.T[:1], rtol=1e-6)


@pytest.mark.parametrize(
    ("lines", "sfreq", "message"),
    [
        (ROWS, None, "give sfreq"),
        (["time,a,b", *(f"{4 * n},{row}" for n, row in enumerate(ROWS))], None, "give sfreq"),
        (TIMED, 100, "256 Hz, not at the 100"),
        (["t,a,b", *TIMED[:99], *TIMED[120:]], None, "not evenly spaced at line 101"),
        ([*ROWS[:9], "1.5", *ROWS[9:]], 256, "line 10 has 1 values"),
        ([*ROWS[:9], "1.5,2.5,3.5", *ROWS[9:]], 256, "line 10 has 3 values"),
        ([*ROWS[:9], "1.5,oops", *ROWS[9:]], 256, "line 10 has 'oops'"),
        ([*ROWS[:9], "1.5,inf", *ROWS[9:]], 256, "line 10 has 'inf'"),
        (["a,b", "#DIV/0!,1.5", *ROWS], 256, "line 2 is neither"),
        ([*ROWS[:9], "#DIV/0!,1.5", *ROWS[9:]], 256, "line 10 has '#DIV"),
        (["a,b,c", *ROWS], 256, "names 3 columns"),
        (["12,5", "13,7"] * 20, 256, "two channels or one"),
        (["a\tb", *["1,234\t5", "987\t6"] * 20], 256, "thousands"),
        ([",".join(ROWS)], 256, "time must run down"),
        (["only", "words"], 256, "no rows of numbers"),
    ],
    ids=range(15),
)
def test_refusals(tmp_path, lines, sfreq, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, "\n".join(lines), sfreq)
