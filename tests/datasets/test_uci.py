import zipfile

import numpy as np
import pytest

from eeg2img.datasets import uci


def table(first_cell, drop=None):
    rows = [
        f"X{piece}.{record},"
        + ",".join(str(178 * (piece - 1) + n) for n in range(178))
        + f",{label}"
        for record, label in (("V1.7", 1), ("V12", 2))
        for piece in range(1, 24)
        if piece != drop
    ]
    header = ",".join([first_cell, *(f"X{n}" for n in range(1, 179)), "y"])
    return "\n".join([header, *np.random.default_rng(0).permutation(rows)])


@pytest.mark.parametrize("first_cell", ["", '""', "Unnamed"])
@pytest.mark.parametrize("zipped", [False, True])
def test_records_are_put_together_again(tmp_path, first_cell, zipped):
    path = tmp_path / ("data.zip" if zipped else "data.csv")
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data.csv", table(first_cell))
            archive.writestr("__MACOSX/._data.csv", "")
    else:
        path.write_text(table(first_cell))
    data = uci(path=path)
    assert [(recording.name, recording.label) for recording in data] == [
        ("V12", "D"),
        ("V1.7", "E"),
    ]
    np.testing.assert_array_equal(data[1].data[0], np.arange(4094))
    assert data.windows().shape == (46, 1, 178)


@pytest.mark.parametrize(
    ("text", "message"),
    [(table("", drop=5), "pieces 1 to 23"), (table("")[:-9], "line 47"), ("a,b\n1,2", "columns")],
    ids=range(3),
)
def test_a_damaged_table_is_refused(tmp_path, text, message):
    (tmp_path / "data.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        uci(path=tmp_path / "data.csv")


def test_the_real_table_equals_the_pieces_cut_from_bonn(real_data, monkeypatch):
    real_data("uci"), real_data("bonn")
    from_table = uci("A-B-C-D-E")
    monkeypatch.setattr("eeg2img.data.sets._uci._find", lambda: None)
    from_bonn = uci("A-B-C-D-E")
    assert (from_table.name, from_bonn.name) == ("UCI A-B-C-D-E", "UCI A-B-C-D-E (cut from Bonn)")
    first, second = (
        {(rec.label, rec.data.tobytes()) for rec in data} for data in (from_table, from_bonn)
    )
    assert first == second and len(first) == 500
