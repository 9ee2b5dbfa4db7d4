import hashlib
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import eeg2img
from eeg2img.data.sets import _bonn, bonn


def record(number):
    return "".join(f"{number + sample % 3}\r\n" for sample in range(4097))


def write_set(path, letter, count=100):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(count, 0, -1):
            archive.writestr(f"{letter}/{letter}{number:03}.TXT", record(number))
        archive.writestr(f"__MACOSX/{letter}/._{letter}001.TXT", b"\0\5\26\7")
    return path


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a folder on loopback; returns it, and a function that makes its files the sources."""

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *args):
            pass

    monkeypatch.delenv("EEG2IMG_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    good = write_set(tmp_path / "site" / "good.zip", "S")
    write_set(tmp_path / "site" / "altered.zip", "S", 99)
    checksum = hashlib.sha256(good.read_bytes()).hexdigest()
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=good.parent)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()

        def offer(*names):
            sources = [(f"http://127.0.0.1:{http.server_port}/{name}", checksum) for name in names]
            monkeypatch.setattr(_bonn, "_SOURCES", {"S": sources})

        yield offer
        http.shutdown()


def test_real_sets_in_any_grouping(real_data):
    data = bonn("AB-CD-E", folder=real_data("bonn"))
    assert data.classes == ("AB", "CD", "E")
    assert data.to_frame().label.value_counts().to_dict() == {"AB": 200, "CD": 200, "E": 100}
    with zipfile.ZipFile(real_data("bonn") / "S.zip") as archive:
        np.testing.assert_array_equal(data[400].data[0], np.loadtxt(archive.open("S001.txt")))


def test_zips_and_unpacked_folders_agree(tmp_path, monkeypatch):
    with zipfile.ZipFile(write_set(tmp_path / "a" / "bonn" / "s.zip", "S")) as archive:
        archive.extractall(tmp_path / "b")
    monkeypatch.setenv("EEG2IMG_DATA", str(tmp_path / "a"))
    for data in (eeg2img.load("bonn:E"), bonn("s", folder=tmp_path / "b")):
        assert (data[4].name, data[4].label, data[4].sfreq) == ("S005", "E", 173.61)
        assert data[4].data[0, :4].tolist() == [5, 6, 7, 5]


@pytest.mark.parametrize("first", ["missing.zip", "altered.zip"])
def test_download_falls_back_to_the_mirror_and_is_cached(server, first):
    server(first, "good.zip")
    assert len(bonn("E")) == 100
    server("missing.zip")
    assert len(bonn("E")) == 100


def test_failed_download_says_what_to_put_where_and_leaves_nothing(server, tmp_path):
    server("missing.zip", "altered.zip")
    with pytest.raises(ConnectionError, match=r"wrong checksum.*Put S\.zip .* into .*cache"):
        bonn("E")
    assert not list((tmp_path / "cache" / "bonn").iterdir())


def test_incomplete_or_damaged_sets_are_refused(tmp_path):
    path = write_set(tmp_path / "S.zip", "S", 99)
    with pytest.raises(ValueError, match="99 records"):
        bonn("E", folder=tmp_path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged"):
        bonn("E", folder=tmp_path)


@pytest.mark.parametrize("task", ["D-X", "D-", "DE-E"])
def test_bad_tasks(task):
    with pytest.raises(ValueError, match="no Bonn task"):
        bonn(task, download=False)
