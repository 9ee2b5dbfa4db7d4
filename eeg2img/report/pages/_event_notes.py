"""What the report says and shows about one event, so that its words, map and trace agree."""

from typing import Any

import numpy as np

from eeg2img.report._detection_figures import plot_scalp
from eeg2img.report._explanation_figures import plot_explanation
from eeg2img.report._protocols import DetectionLike, ExplanationLike
from eeg2img.report._scalp import scalp_places
from eeg2img.report.pages._html import embed
from eeg2img.signals import rhythm_of

# A map that is above this share of its peak on more than this share of the image points nowhere.
_BRIGHT, _MOST_AREA = 0.5, 2 / 3
_SAME_RHYTHM = 0.75  # octaves: about one cell of the map


def event_notes(
    detection: DetectionLike, number: int, explanation: ExplanationLike | None
) -> dict[str, Any]:
    """The text and the pictures. Captions are left out, since the page names the data and the weights."""
    channels, hertz = detection[number].channels, detection.rhythm(number)
    text = (
        f"The channels that spoke, in orange, are {', '.join(channels)}. In the most probable window, the "
        f"strongest rhythm of {channels[0]} is about {_rounded(hertz)} Hz ({rhythm_of(round(hertz, 1))})."
    )
    if explanation is None:
        return {"text": text, "map": None, "scalp": None}
    shows, finding = _judge_map(explanation, explanation.windows.channels.index(channels[0]), hertz)
    options: dict[str, Any] = {
        "views": explanation.views[:1],
        "channel": channels[0],
        "width": 130,
        "caption": False,
    }
    on_scalp = scalp_places(explanation.windows.channels) is not None
    return {
        "text": f"{text} {finding}".strip(),
        "map": embed(plot_explanation(explanation, **options)) if shows else None,
        "scalp": embed(plot_scalp(detection, number, caption=False)) if on_scalp else None,
    }


def _judge_map(explanation: ExplanationLike, channel: int, hertz: float) -> tuple[bool, str]:
    """Whether the first view's map is worth showing, and what it says beside the rhythm."""
    if not explanation.views:
        return True, ""
    values = explanation.maps[0, channel, 0]
    if values.max() <= 0 or np.mean(values > _BRIGHT * values.max()) > _MOST_AREA:
        return False, "The map singles out no part of the image, so it is not shown."
    if not explanation._points_at_frequency:
        return (
            True,
            "Its map shows when the evidence lay; this model's maps do not tell the frequency.",
        )
    if not explanation.encoders[0].has_frequency_axis:
        return True, ""
    frequencies, importance = explanation.over_frequency(explanation.views[0])
    peak = frequencies[importance[0, channel].argmax()]
    if abs(np.log2(peak / hertz)) <= _SAME_RHYTHM:
        return True, "The map is strongest near it."
    elsewhere = f"The map is strongest elsewhere, at about {_rounded(peak)} Hz"
    return True, f"{elsewhere}: the network went by more than that rhythm."


def _rounded(hertz: float) -> str:
    return f"{hertz:.1f}" if hertz < 5 else f"{hertz:.0f}"
