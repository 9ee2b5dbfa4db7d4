"""Every figure, at the widths of one and of two columns of a journal."""

import itertools

import pandas as pd
import pytest
from matplotlib.text import Text

import eeg2img
from eeg2img import report

SMALL = {"model": "dual-view", "layers": 1, "epochs": 1, "units": 8}


@pytest.fixture(scope="module")
def figures(burst_detector, new_bursts, tiny_recipe):
    windows, example = new_bursts[0], eeg2img.datasets.example()
    explanation, found = (
        burst_detector.explain(windows[:4]),
        eeg2img.Detector.pretrained().detect(example),
    )
    comparison = eeg2img.compare(tiny_recipe, windows, {"trainable": ["head", "upper"]}, folds=2)
    result, faithfulness = (
        comparison.results["trainable=upper"],
        burst_detector.faithfulness(windows[:1]),
    )
    scalp = eeg2img.datasets.simulated(4, 20, n_channels=8).windows(seconds=2)
    graph = eeg2img.Detector(SMALL).fit(scalp).explain(scalp[:1])
    table = pd.DataFrame(
        0.9,
        pd.Index(["tqwt", "scalogram", "spectrogram", "waveform"], name="encoder"),
        pd.Index(["resnet18", "xception", "efficientnetv2-b0"], name="backbone"),
    )
    arguments = {
        "encoder_maps": ([explanation],),
        "grid": ({"trainable = head": table, "trainable = upper": table},),
        "band_energy encodings tqwt traces": (windows,),
        "comparison freezing": (comparison,),
        "confusion history reliability roc": (result,),
        "event scalp timeline": (found,),
        "explanation": (explanation, [0, 1]),
        "classes mean_maps pipeline rhythms": (explanation,),
        "faithfulness": (faithfulness,),
        "graph": (graph,),
        "verdicts": (burst_detector, windows, {0: "typical", 1: "borderline"}),
    }
    return {f"plot_{name}": own for names, own in arguments.items() for name in names.split()}


def shown_texts(figure):
    """Those that are drawn: an axis also keeps ticks beyond its ends."""
    drawn, draw = [], Text.draw
    figure.draw_without_rendering()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Text, "draw", lambda text, renderer: (drawn.append(text), draw(text, renderer))
        )
        figure.draw_without_rendering()
    return [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text().strip()]


def faults(figure):
    boxes = [(text, text.get_window_extent().padded(-0.5)) for text in shown_texts(figure)]
    page = figure.bbox
    yield from (f"small: {text}" for text, _ in boxes if text.get_fontsize() < 7)
    yield from (f"cut off: {text}" for text, box in boxes if page.count_contains(box.corners()) < 4)
    for (first, a), (second, b) in itertools.combinations(boxes, 2):
        if a.overlaps(b):
            yield f"overlap: {first} and {second}"


@pytest.mark.slow
def test_no_text_is_small_overlaps_or_is_cut_off(figures):
    assert set(figures) == set(report.__all__)
    found = {}
    for name, width in itertools.product(figures, (85, 180)):
        figure = getattr(report, name)(*figures[name], width=width)
        assert figure.get_figwidth() * 25.4 == pytest.approx(width)
        found[name, width] = list(faults(figure))
    assert not {key: own for key, own in found.items() if own}


def test_the_check_sees_a_crowded_figure():
    figure = eeg2img.datasets.example().plot(width=85)
    assert not list(faults(figure))
    figure.set_figheight(1.5)
    assert any(fault.startswith("overlap") for fault in faults(figure))


def test_options_letters_and_text_in_vector_files(burst_detector, new_bursts, tmp_path):
    explanation = burst_detector.explain(new_bursts[0][:1])
    figure = explanation.plot(caption=False, fontsize=10, cmap="PuOr")
    assert not figure.get_supxlabel() and {text.get_fontsize() for text in shown_texts(figure)} == {
        10
    }
    assert [ax.get_title("left")[:3] for ax in figure.axes[:3]] == ["(a)", "(b)", "(c)"]
    assert figure.axes[-1].collections[-1].cmap.name == "PuOr"
    assert explanation.plot(caption="Mine").get_supxlabel() == "Mine"
    for kind, sign in (("svg", b">Time (s)</text>"), ("pdf", b"/FontFile2")):
        figure.savefig(tmp_path / f"a.{kind}")
        assert sign in (tmp_path / f"a.{kind}").read_bytes()
    with pytest.raises(ValueError, match="millimetres"):
        explanation.plot(width=3.5)
