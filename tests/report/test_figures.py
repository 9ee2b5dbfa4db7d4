import csv
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import eeg2img
from eeg2img import report


def texts(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_explanation_figure_is_labelled_and_saves(
    burst_detector, new_bursts, tmp_path, ending, magic
):
    figure = burst_detector.explain(new_bursts[0][:1]).plot()
    figure.savefig(tmp_path / f"figure.{ending}")
    assert (tmp_path / f"figure.{ending}").read_bytes().startswith(magic)
    for label in (
        "Time (s)",
        "Hz",
        "simulated bursts",
        "records not used in training",
        "ImageNet weights",
    ):
        assert label in texts(figure).replace("\n", " ")
    assert {ax.get_xlim() for ax in figure.axes[:5]} == {(0, 4)}


@pytest.mark.parametrize(("plot", "n_axes"), [(report.plot_encodings, 5), (report.plot_tqwt, 9)])
def test_draws_into_given_axes(new_bursts, plot, n_axes):
    figure = Figure()
    axes = figure.subplots(n_axes)
    assert plot(new_bursts[0], axes=axes) is figure
    assert all(ax.has_data() for ax in axes)
    with pytest.raises(ValueError, match="were given"):
        plot(new_bursts[0], axes=axes[:2])


def test_band_energy_shows_each_class_in_its_band():
    tones = np.sin(2 * np.pi * np.array([[1], [80]]) * np.arange(1024) / 173.61)
    slow, fast = (
        bars
        for bars in report.plot_band_energy(eeg2img.Windows(tones, [0, 1], sfreq=173.61))
        .axes[0]
        .containers
        if hasattr(bars, "datavalues")
    )
    assert (slow.datavalues.argmax(), fast.datavalues.argmax()) == (6, 0)


@pytest.mark.slow
def test_saved_result_is_whole_and_keeps_text_as_text(tiny_recipe, new_bursts, tmp_path):
    source = new_bursts[0]
    windows = eeg2img.Windows(
        source.X,
        source.y,
        sfreq=256,
        classes=["=1+1", r"<b>x $\frac$"],
        records=[f"@{name}" for name in source.records],
        source="<script>",
    )
    result = eeg2img.evaluate(tiny_recipe, windows, folds=2, trainable="upper", epochs=2)
    result.save(tmp_path)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>x" not in page and "<script>" not in page and "&lt;b&gt;x" in page
    assert "random initial weights" in page
    sources = re.findall(r'src="(.{5})', page)
    assert len(sources) >= 9 and set(sources) == {"data:"}
    assert all((tmp_path / link).is_file() for link in re.findall(r'href="([^"#]+)"', page))
    rows = list(csv.DictReader((tmp_path / "predictions.csv").open(encoding="utf-8")))
    assert list(rows[0]) == [
        "record",
        "subject",
        "onset",
        "fold",
        "label",
        "predicted",
        "p_=1+1",
        r"p_<b>x $\frac$",
    ]
    assert (rows[0]["label"], rows[0]["record"][:2]) == ("'=1+1", "'@")
    assert eeg2img.Result.load(tmp_path).predictions["record"].tolist() == windows.records.tolist()
    accuracy = np.mean([row["label"] == row["predicted"] for row in rows])
    assert json.loads((tmp_path / "metrics.json").read_text())["accuracy"] == accuracy


def test_scalp_map_names_each_channel_on_its_side():
    names = ("Fp1", "Fp2", "C3", "C4", "O1", "O2")
    X = np.random.default_rng(0).normal(size=(20, 6, 128))
    windows = eeg2img.Windows(X, y=np.arange(20) % 2, sfreq=128, channels=names)
    explanation = eeg2img.Detector("line-length").fit(windows).explain(windows[:1])
    ax = report.plot_scalp(explanation).axes[0]
    sides = {text.get_text(): text.get_position() for text in ax.texts}
    assert sides["Left"][0] < 0 < sides["Right"][0]
    places = {text.get_text(): text.xy for text in ax.texts if hasattr(text, "xy")}
    assert set(places) == set(names)
    strongest = explanation.per_channel().iloc[0].nlargest(4).index
    assert re.findall(r"[A-Z]p?\d", ax.get_title("left")) == list(strongest)
    for name, (x, y) in places.items():
        assert (x < 0) == (name[-1] in "13") and {"F": y > 0.3, "C": abs(y) < 0.1, "O": y < -0.3}[
            name[0]
        ]


def test_titles_with_long_names_do_not_collide():
    data = eeg2img.datasets.simulated(1)
    data[0].name = "sub-01_ses-01_task-szMonitoring_run-01_eeg"
    figure = report.plot_encodings(data.windows(512), [0, 1], ["waveform"])
    figure.draw_without_rendering()
    left, right = (ax._left_title.get_window_extent() for ax in figure.axes[:2])
    assert left.x1 < right.x0
