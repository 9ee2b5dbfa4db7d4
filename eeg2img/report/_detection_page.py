"""The report of a detection run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eeg2img.report._detection_figures import plot_scalp, plot_timeline, scalp_places
from eeg2img.report._html import embed, render_page
from transfer.support import progress

if TYPE_CHECKING:
    from eeg2img.detection import Detection
    from eeg2img.detector import Detector
    from eeg2img.explain import Explanation


def detection_page(
    detector: Detector,
    detections: Sequence[Detection],
    failures: Sequence[str],
    explanations: Mapping[tuple[int, int], Explanation],
) -> str:
    """``explanations`` are by the number of a recording, and of an event in it."""
    figures: list[list[dict[str, Any]]] = [[] for _ in detections]
    for (which, number), explanation in progress(explanations.items(), "Drawing", unit="event"):
        figures[which].append(_figures(explanation, number))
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
        n_events=sum(map(len, detections)),
        n_explained=len(explanations),
    )


def _figures(explanation: Explanation, number: int) -> dict[str, Any]:
    hertz, importance = explanation.over_frequency()
    on_scalp = scalp_places(explanation.windows.channels) is not None
    return {
        "number": number + 1,
        "rhythm": explanation.per_rhythm().iloc[0].idxmax(),
        "hertz": hertz[importance[0].sum(axis=0).argmax()],
        "trace": embed(explanation.plot(views=explanation.views[:1])),
        "scalp": embed(plot_scalp(explanation)) if on_scalp else None,
    }
