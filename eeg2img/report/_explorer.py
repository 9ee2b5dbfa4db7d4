"""A widget for stepping through windows and their explanations in Jupyter."""

import itertools
import warnings
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeg2img._utils import counted, import_extra, render, write_atomically
from eeg2img.data import Windows
from eeg2img.detector import Detector
from eeg2img.explain import METHODS
from eeg2img.models import require_images
from eeg2img.report._canvas import FORMATS
from transfer._utils import check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SURE = 0.8  # a window whose most probable class is below this is unsure
_DEFAULT = "default"


def explore(detector: Detector, windows: Any) -> "Explorer":
    """Step through windows in Jupyter, and see why the detector decides as it does.

    The widget filters by right, wrong or unsure; switches the view, the class, the method and the
    layer; and saves the figure shown. It needs ``pip install "eeg2img[notebooks]"``.
    """
    return Explorer(detector, detector.windows(windows))


class Explorer:
    """What :func:`explore` returns. ``controls`` holds its widgets by name, ``figure`` what it shows."""

    figure: "Figure | None"

    def __init__(self, detector: Detector, windows: Windows) -> None:
        widgets = import_extra("ipywidgets", "notebooks", "Widgets")
        self._detector, self._windows = detector, windows
        self._subsets = _subsets(detector.predict_proba(windows), windows.labels, detector.classes_)
        choices: dict[str, list[Any]] = {
            "show": list(self._subsets),
            "class": ["predicted", *detector.classes_],
            **_ways_to_explain(detector),
        }
        choices["method"] = [
            (f"{name} (slow)" if METHODS[name].slow else name, name) for name in choices["method"]
        ]
        narrow = {"layout": {"width": "215px"}, "style": {"description_width": "50px"}}
        menus = {
            name: widgets.Dropdown(options=options, description=name.title(), **narrow)
            for name, options in choices.items()
        }
        buttons = {
            name: widgets.Button(description=name.title()) for name in ("previous", "next", "save")
        }
        slider = widgets.IntSlider(
            1, 1, len(windows), description="Window", continuous_update=False
        )
        self.controls = {
            **menus,
            **buttons,
            "window": slider,
            "file": widgets.Text("explanation.pdf"),
        }
        self._picture = widgets.Image(format="png", layout={"width": "560px", "max_width": "100%"})
        self._note = widgets.HTML()

        menus["show"].observe(self._filter, "value")
        for control in (slider, *list(menus.values())[1:]):
            control.observe(self._draw, "value")
        buttons["previous"].on_click(lambda _: setattr(slider, "value", slider.value - 1))
        buttons["next"].on_click(lambda _: setattr(slider, "value", slider.value + 1))
        buttons["save"].on_click(self._save)
        rows = (
            list(menus.values()),
            [buttons["previous"], slider, buttons["next"]],
            [self.controls["file"], buttons["save"]],
        )
        boxes = [widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows]
        self.widget = widgets.VBox([*boxes, self._note, self._picture])
        self._draw()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget._repr_mimebundle_(**options)

    def _filter(self, _: object) -> None:
        slider = self.controls["window"]
        slider.unobserve(self._draw, "value")
        slider.value, slider.max = 1, max(1, len(self._subsets[self.controls["show"].value]))
        slider.observe(self._draw, "value")
        self._draw()

    def _draw(self, _: object = None) -> None:
        chosen: dict[str, Any] = {
            name: getattr(control, "value", None) for name, control in self.controls.items()
        }
        rows, self.figure = self._subsets[chosen["show"]], None
        has_layer = METHODS[chosen["method"]].of_one_layer
        self.controls["layer"].disabled = not has_layer
        if len(rows):
            layer = chosen["layer"] if has_layer and chosen["layer"] != _DEFAULT else None
            target = self.controls["class"].index - 1
            if METHODS[chosen["method"]].slow:
                self._note.value = (
                    f"{METHODS[chosen['method']].title} runs the network dozens of times for each image, "
                    "which can take minutes for a window. Interrupt the kernel to stop it."
                )
            with warnings.catch_warnings(action="ignore"):  # the figure says if a map is empty
                explanation = self._detector.explain(
                    self._windows[rows[chosen["window"] - 1]],
                    chosen["method"],
                    target=None if target < 0 else self._detector.classes_[target],
                    layer=layer,
                )
            self.figure = explanation.plot(
                views=[chosen["view"]] if explanation.views else [], width=140
            )
        self._picture.value = render(self.figure, "png", 100) if self.figure else b""
        self._note.value = f"{counted(len(rows), 'window')} to show."

    def _save(self, _: object) -> None:
        """An existing file is kept, and the new one gets a number."""
        wanted = Path(self.controls["file"].value)
        try:
            check_option("format", wanted.suffix[1:], FORMATS)
            numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))
            path = next(
                candidate
                for candidate in itertools.chain([wanted], numbered)
                if not candidate.exists()
            )
            note = "There is no figure."
            if self.figure:
                note = f"Saved {write_atomically(path, render(self.figure, path.suffix[1:]))}."
        except (OSError, ValueError) as error:
            note = str(error)
        self._note.value = escape(note)


def _subsets(
    probabilities: np.ndarray, labels: np.ndarray, classes: tuple[str, ...]
) -> dict[str, np.ndarray]:
    right = np.array(classes)[probabilities.argmax(axis=1)] == labels
    marks = {
        "all": np.ones(len(labels), bool),
        "right": right,
        "wrong": ~right,
        "unsure": probabilities.max(axis=1) < _SURE,
    }
    return {
        name: np.flatnonzero(mask)
        for name, mask in marks.items()
        if all(labels) or name in ("all", "unsure")
    }


def _ways_to_explain(detector: Detector) -> dict[str, list[str]]:
    model = detector.model_
    if not model.encoders:
        return {"view": ["signal"], "method": ["occlusion"], "layer": [_DEFAULT]}
    layers = require_images(model, "A choice of layers").classifier.map_layers()
    return {
        "view": list(model.view_names),
        "method": list(METHODS),
        "layer": [_DEFAULT, *layers[::-1]],
    }
