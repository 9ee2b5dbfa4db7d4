import io
import json
import zipfile

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

import eeg2img
from eeg2img import Detector, Windows


@pytest.fixture(scope="module")
def saved(burst_detector, tmp_path_factory):
    return burst_detector.save(tmp_path_factory.mktemp("model") / "m.eeg2img")


def rewrite(content, name, change):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(output, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return output.getvalue()


def test_learns_a_planted_signal(burst_detector, new_bursts):
    windows, _ = new_bursts
    assert (burst_detector.predict(windows) == windows.y).mean() >= 0.95


def test_a_reloaded_detector_predicts_and_explains_alike(burst_detector, new_bursts, saved):
    windows, loaded = new_bursts[0][:4], Detector.load(saved)
    np.testing.assert_allclose(
        loaded.predict_proba(windows), burst_detector.predict_proba(windows), atol=1e-5
    )
    np.testing.assert_allclose(
        loaded.explain(windows).maps, burst_detector.explain(windows).maps, atol=1e-7
    )
    assert loaded.recipe == burst_detector.recipe
    assert loaded.summary().equals(burst_detector.summary())


def test_channels_may_come_in_any_order_and_number(burst_detector, new_bursts):
    X = new_bursts[0].X[:3].reshape(1, 3, -1)
    forward, backward, doubled = (
        burst_detector.predict_proba(Windows(x, sfreq=256))
        for x in (X, X[:, ::-1], X.repeat(2, axis=1))
    )
    np.testing.assert_allclose([backward, doubled], [forward, forward], atol=1e-5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"", "damaged"),
        (lambda content: content[: len(content) // 2], "damaged"),
        (lambda content: content[:-99999] + b"\1\2\3" + content[-99996:], "damaged.*CRC"),
        (lambda content: rewrite(content, "manifest.json", lambda _: b"{}"), "format_version"),
        (
            lambda content: rewrite(content, "manifest.json", lambda _: b'{"format_version": 99}'),
            "upgrade eeg2img",
        ),
        (
            lambda content: rewrite(
                content,
                "network.keras",
                lambda net: rewrite(
                    net, "config.json", lambda text: text.replace(b'"Rescaling"', b'"Lambda"')
                ),
            ),
            "Lambda layer",
        ),
    ],
)
def test_bad_model_files(saved, tmp_path, damage, message):
    (tmp_path / "bad").write_bytes(damage(saved.read_bytes()))
    with pytest.raises(ValueError, match=message):
        Detector.load(tmp_path / "bad")


def test_the_manifest_says_how_the_model_was_made(saved):
    with zipfile.ZipFile(saved) as archive:
        manifest = json.loads(archive.read("manifest.json"))
    assert (manifest["format_version"], manifest["seed"], manifest["data"]["sfreq"]) == (4, 0, 256)
    assert manifest["versions"]["eeg2img"] == eeg2img.__version__
    assert manifest["recipe"]["encoders"][0]["wavelet"] == "morlet"


@pytest.mark.slow
def test_fusion_honours_trainable(new_bursts):
    detector = Detector("fusion", backbone="resnet18", trainable="layer3_0", size=32, epochs=1).fit(
        new_bursts[0]
    )
    table = detector.summary().set_index("block")
    assert table.index[table.trainable > 0].tolist() == ["layer3_0", "head", "total"]
    assert table.pooled["layer3_0"]
    assert len(detector.history_) == 1


def test_mistakes(burst_detector, new_bursts):
    windows, _ = new_bursts
    with pytest.raises(NotFittedError):
        Detector().predict(windows)
    with pytest.raises(ValueError, match="only burst"):
        Detector().fit(windows[windows.y == 1])
    with pytest.raises(ValueError, match="no labels"):
        Detector().fit(Windows(windows.X, sfreq=256))
    with pytest.raises(FileNotFoundError, match="no weights file"):
        Detector(weights="nowhere.h5").fit(windows)
    with pytest.raises(ValueError, match="at least 71 px"):
        Detector(backbone="xception", size=64).fit(windows)
    with pytest.raises(ValueError, match="1024 samples at 256 Hz"):
        burst_detector.predict(Windows(windows.X, sfreq=200))
