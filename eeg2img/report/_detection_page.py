"""The report of a detection run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eeg2img.report._detection_figures import plot_event, plot_scalp, plot_timeline, scalp_places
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
        figures[which].append(_figures(detections[which], number, explanation))
    sections = [
        {
            "detection": detection,
            "timeline": embed(plot_timeline(detection, width=230)),
            "table": _table(detection),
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


def _table(detection: Detection) -> pd.DataFrame:
    start = detection.recording.start
    rows = [
        {
            **({"clock time": f"{start + timedelta(seconds=onset):%H:%M:%S}"} if start else {}),
            "onset (s)": f"{onset:.0f}",
            "duration (s)": f"{duration:.0f}",
            "confidence": f"{confidence:.2f}",
            "channels": ", ".join(channels),
        }
        for onset, duration, confidence, channels in detection
    ]
    return pd.DataFrame(rows, np.arange(len(rows)) + 1)


def _figures(detection: Detection, number: int, explanation: Explanation) -> dict[str, Any]:
    """The captions are left out, since the page names the data and the weights."""
    hertz, importance = explanation.over_frequency()
    on_scalp, channels = (
        scalp_places(explanation.windows.channels) is not None,
        detection[number].channels,
    )
    return {
        "number": number + 1,
        "channels": channels,
        "rhythm": explanation.per_rhythm().iloc[0].idxmax(),
        "hertz": hertz[importance[0].sum(axis=0).argmax()],
        "page": embed(plot_event(detection, number, width=230, caption=False)),
        "trace": embed(
            explanation.plot(
                views=explanation.views[:1], channel=channels[0], width=130, caption=False
            )
        ),
        "scalp": embed(plot_scalp(detection, number, caption=False)) if on_scalp else None,
    }
