"""Gathers what the report of a detection run shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg2img._detector import Detector
from eeg2img.detection import Detection
from eeg2img.report._detection_figures import plot_scalp, plot_timeline, scalp_places
from eeg2img.report._html import embed, render_page
from transfer._progress import progress


def detection_page(
    detector: Detector,
    detections: Sequence[Detection],
    failures: Sequence[str],
    most_explained: int,
) -> str:
    """The events with the highest confidence are explained, up to ``most_explained`` in all."""
    events = [
        (event.confidence, which, number)
        for which, found in enumerate(detections)
        for number, event in enumerate(found)
    ]
    chosen = sorted(
        (which, number) for _, which, number in sorted(events, reverse=True)[:most_explained]
    )
    figures: list[list[dict[str, Any]]] = [[] for _ in detections]
    for which, number in progress(chosen, "Explaining", unit="event"):
        figures[which].append(_explain(detector, detections[which], number))
    sections = [
        {
            "detection": detection,
            "timeline": embed(plot_timeline(detection)),
            "table": detection.to_frame()
            .iloc[:, [0, 1, 3, 4]]
            .set_axis(np.arange(max(1, len(detection))) + 1),
            "n_flagged": int((detection.flags != "").sum()),
            "explained": explained,
        }
        for detection, explained in zip(detections, figures, strict=True)
    ]
    return render_page(
        "detection.html",
        detector=detector,
        sections=sections,
        failures=failures,
        n_events=len(events),
        n_explained=len(chosen),
    )


def _explain(detector: Detector, detection: Detection, number: int) -> dict[str, Any]:
    explanation = detector.explain(detection.peak_window(number), target=detector.classes_[-1])
    hertz, importance = explanation.over_frequency()
    on_scalp = scalp_places(explanation.windows.channels) is not None
    return {
        "number": number + 1,
        "rhythm": explanation.per_rhythm().iloc[0].idxmax(),
        "hertz": hertz[importance[0].sum(axis=0).argmax()],
        "trace": embed(explanation.plot(views=explanation.views[:1])),
        "scalp": embed(plot_scalp(explanation)) if on_scalp else None,
    }
