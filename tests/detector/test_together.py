"""All channels in one image: a page, tiles and a scalp map."""

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector, Windows, report
from eeg2img.data import TEN_TWENTY, clinical_order, scalp_place
from eeg2img.encoders import ENCODERS, MultichannelEncoder, Scalogram, Topomap, make_encoder

TIMES = np.arange(512) / 128
LAYOUTS = {
    "page": {"encoder": "waveform", "layout": "together"},
    "tiles": {"encoder": "scalogram", "layout": "together"},
    "head": {"encoder": "topomap"},
}
SMALL = {"size": 64, "backbone": "resnet18", "last_block": "layer2_1"}


def planted(n, seed=0, channels=TEN_TWENTY):
    """Every other window has 10 Hz on one channel, which is drawn at random."""
    rng, y = np.random.default_rng(seed), np.arange(n) % 2
    X, where = rng.normal(0, 10, (n, len(channels), 512)), rng.integers(len(channels), size=n)
    X[np.arange(n), where] += (
        30 * y[:, None] * np.sin(2 * np.pi * (10 * TIMES + rng.random((n, 1))))
    )
    names = np.array(["plain", "rhythm"])[y]
    people = [f"s{seed}-{number // 4}" for number in range(n)]
    return Windows(X, names, sfreq=128, channels=channels, records=people, subjects=people), where


def with_channels(windows, names):
    X = windows.X[:, [windows.channels.index(name) for name in names]]
    return Windows(X, sfreq=windows.sfreq, channels=names)


@pytest.fixture(scope="module", params=LAYOUTS)
def detector(request):
    return Detector("standard", **LAYOUTS[request.param], **SMALL).fit(planted(40)[0])


@pytest.mark.parametrize(
    ("given", "ordered"),
    [
        ("Cz O1 T3 Fp2 Fp1 C3", "Fp1 T3 O1 C3 Fp2 Cz"),
        ("FZ-CZ T7-FT9 F7-T7 FP1-F3 FP1-F7", "FP1-F7 F7-T7 FP1-F3 FZ-CZ T7-FT9"),
        ("O2-A1 ECG C3-A2 Fp1-A2", "Fp1-A2 C3-A2 O2-A1 ECG"),
        ("T3 T2 T1 H1 H2 H3", "T3 T2 T1 H1 H2 H3"),
    ],
)
def test_channels_come_in_clinical_order(given, ordered):
    assert [given.split()[n] for n in clinical_order(given.split())] == ordered.split()


def test_a_page_has_one_gain_and_leaves_a_flat_channel_blank():
    spec = {"name": "waveform", "scaling": "fixed", "limits": (-150, 150)}
    page = make_encoder(spec, 128, 120, channels=["O1", "Fp1", "F7", "T7"])
    X = np.array([[20, 40, 0, 10]])[..., None] * np.sin(2 * np.pi * TIMES)
    is_inked = (page.fit_transform(X)[0, ..., 0] < 128).any(axis=1)
    # Rows are 30 px apart, and the range spans three, so a pixel is 10/3 microvolts.
    heights = is_inked.reshape(4, 30).sum(axis=1)
    np.testing.assert_allclose(heights, [25, 0, 7, 13], atol=1)
    assert page.spacing == pytest.approx(100, abs=0.1)


def test_tiles_are_the_encoders_own_images_on_one_scale():
    X = np.random.default_rng(0).normal(size=(6, 3, 512)) * [[1], [10], [100]]
    image = make_encoder("scalogram", 128, 64, channels=["Cz", "Fp1", "O1"]).fit_transform(X)[0]
    cz, fp1, o1 = Scalogram(128, 32).fit_transform(X)[0]
    np.testing.assert_array_equal(image[:32], np.hstack([fp1, o1]))
    np.testing.assert_array_equal(image[32:, :32], cz)
    assert np.ptp(image[32:, 32:].reshape(-1, 3), axis=0).max() == 0


@pytest.mark.parametrize(("hertz", "colour"), [(5, 0), (10, 1), (20, 2)])
@pytest.mark.parametrize("name", ["C3", "P4-O2"])
def test_a_scalp_map_has_each_band_in_its_colour_and_place(name, hertz, colour):
    channels = ["Fz", "C4", "Pz", "T7", "O1", name]
    X = np.random.default_rng(0).normal(size=(1, 6, 512))
    X[0, -1] += 20 * np.sqrt(2) * np.sin(2 * np.pi * hertz * TIMES)
    encoder = Topomap(128, 100, channels=channels, scaling="fixed", limits=(0.1, 100)).fit(X)
    assert encoder.measure(X)[0, colour, -1] == pytest.approx(20, rel=0.02)
    row, column = divmod(encoder.transform(X)[0, ..., colour].argmax(), 100)
    np.testing.assert_allclose([column / 50 - 1, 1 - row / 50], scalp_place(name), atol=0.05)
    assert scalp_place("C3")[0] < 0 < scalp_place("Fz")[1]


def test_what_cannot_be_drawn_is_refused_by_name():
    windows, _ = planted(8, channels=["Fz", "C3", "C4", "ECG", "left"])
    with pytest.raises(ValueError, match="none for ECG, left"):
        Detector("standard", encoder="topomap", **SMALL).fit(windows)
    with pytest.raises(ValueError, match="at least 40 px"):
        make_encoder("scalogram", 128, 32, channels=TEN_TWENTY)


@pytest.mark.parametrize("encoder", ["waveform", "scalogram", "tqwt"])
def test_shifting_moves_channels_whole_and_can_be_undone(encoder):
    axes = make_encoder(encoder, 128, 64, channels=TEN_TWENTY).axes(512)
    pixels = np.arange(64**2).reshape(64, 64)
    np.testing.assert_array_equal(axes.rolled(axes.rolled(pixels, 0.25), 0.25, back=True), pixels)
    moved = axes.rolled(axes.owners, 0.25).ravel()[axes.boxes]
    assert (moved == moved[:, :1, :1]).all() and (moved[:, 0, 0] != np.arange(19)).all()


def test_channels_are_matched_by_name_and_survive_saving(detector):
    windows = planted(4, seed=1)[0]
    assert detector.images(windows).shape == (4, 64, 64, 3)
    probabilities = detector.predict_proba(windows)
    backwards = with_channels(windows, TEN_TWENTY[::-1])
    loaded = Detector.load(detector.to_bytes())
    np.testing.assert_allclose(loaded.predict_proba(backwards), probabilities, atol=1e-5)
    by_name = loaded.explain(backwards, shifts=1).per_channel()[list(TEN_TWENTY)]
    np.testing.assert_allclose(
        by_name, detector.explain(windows, shifts=1).per_channel(), atol=1e-4
    )

    flat = Windows(windows.X * (np.arange(19) > 0)[:, None], sfreq=128, channels=TEN_TWENTY)
    with pytest.warns(UserWarning, match="lacks Fp1"):
        lacking = detector.images(with_channels(windows, TEN_TWENTY[1:]))
    np.testing.assert_array_equal(lacking, detector.images(flat))
    with pytest.raises(ValueError, match="lacks Fp1, Fp2, F7, F3, Fz"):
        detector.predict(with_channels(windows, TEN_TWENTY[5:]))


def test_the_channels_contributions_add_up_to_the_logits(detector):
    X, model = planted(4, seed=1)[0].X, detector.model_
    np.testing.assert_allclose(model.contributions(X).sum(axis=(1, 2)), model.logits(X), atol=1e-3)


def test_the_figure_names_every_channel(detector):
    ax = detector.plot_gradcam(planted(2, seed=1)[0][1]).axes[1]
    assert {text.get_text() for text in [*ax.texts, *ax.get_yticklabels()]} >= set(TEN_TWENTY)


def test_an_axis_that_the_image_lacks_is_said_to_be_lacking(detector):
    explanation = detector.explain(planted(2, seed=1)[0])
    if explanation.axes[0].has_time:
        assert explanation.over_time().shape == (2, 19, 512)
    else:
        with pytest.raises(ValueError, match="no time axis"):
            explanation.over_time()


def test_an_encoder_of_ones_own_sees_all_channels(monkeypatch):
    class Loudness(MultichannelEncoder):
        def measure(self, signals):
            return signals.std(axis=2).max(axis=1, keepdims=True)

        def extremes(self, values):
            return 0 * values[:, 0], values[:, 0]

        def paint(self, values, low, high, out):
            out[:] = np.clip(255 * values / high[:, None], 0, 255)[..., None, None]

    monkeypatch.setitem(ENCODERS, "loudness", Loudness)
    detector = Detector("standard", encoder="loudness", **SMALL).fit(planted(20)[0])
    windows, where = planted(6, seed=1)
    assert detector.predict(windows).tolist() == windows.y.tolist()
    assert detector.explain(windows[1::2]).deciding_channels().tolist() == where[1::2].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_map_leads_back_to_a_planted_rhythm(layout):
    detector = Detector("standard", **LAYOUTS[layout]).fit(planted(200)[0])
    windows, where = planted(120, seed=1)
    explanation = detector.explain(windows[1::2], target="rhythm")
    first_three = np.argsort(-explanation.per_channel().to_numpy())[:, :3]
    assert (first_three == where[1::2, None]).any(axis=1).mean() >= 0.85
    hertz, importance = detector.explain(windows[1:9:2], target="rhythm").over_frequency()
    assert 8 < hertz[importance.sum(axis=(0, 1)).argmax()] < 13


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_fine_tunes_and_every_figure_can_be_drawn(layout, tmp_path):
    windows = planted(40)[0]
    settings = {**LAYOUTS[layout], **SMALL, "trainable": "all", "epochs": 1, "undo": False}
    result = eeg2img.evaluate("standard", windows, folds=2, **settings)
    page = (result.save(tmp_path) / "report.html").read_text()
    words = {"page": "Emami", "tiles": "a tile for each of its 19", "head": "Bashivan"}[layout]
    assert words in result.methods() and words in page and "Each person" in page
    assert eeg2img.Result.load(tmp_path).methods() == result.methods()
    detector = result.detector().fine_tune(with_labels_backwards(windows), epochs=1)
    for method in ("gradcam++", "exact", "occlusion"):
        explanation = detector.explain(windows[:2], method)
        for draw in (report.plot_explanation, report.plot_pipeline, report.plot_mean_maps):
            assert draw(explanation).axes
    assert detector.plot_feature_maps(windows[0]).axes


def with_labels_backwards(windows):
    return with_channels(windows, TEN_TWENTY[::-1]).with_labels(windows.y, windows.classes)


@pytest.mark.slow
def test_layouts_in_a_grid(tmp_path):
    grid = {"layout": ["separate", "together"], "encoder": ["waveform", "tqwt"]}
    study = eeg2img.compare(
        "standard", planted(24, channels=TEN_TWENTY[:4])[0], grid, folds=2, **SMALL
    )
    assert "pages of traces" in study.results["layout=together encoder=waveform"].caption
    assert "each channel of a window" in study.methods() and "drawn together" in study.methods()
    assert (study.save(tmp_path) / "report.html").is_file()
    assert study.plot_explanations(layout="together").axes


def test_detect_names_the_channel():
    training, _ = planted(60)
    labelled = training.with_labels(training.y, ["background", "seizure"])
    detector = Detector("standard", **LAYOUTS["page"], **SMALL | {"size": 128}).fit(labelled)
    X = np.random.default_rng(2).normal(0, 10, (19, 512 * 12))
    X[TEN_TWENTY.index("C4"), 512 * 4 : 512 * 8] += np.tile(30 * np.sin(20 * np.pi * TIMES), 4)
    (event,) = detector.detect(eeg2img.Recording(X, 128, TEN_TWENTY), threshold=0.9)
    assert (event.onset, event.duration, event.channels[0]) == (16, 16, "C4")
