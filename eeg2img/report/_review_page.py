"""Gathers what the page for labelling windows shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from eeg2img.report._html import embed, render_page
from transfer.support import progress

if TYPE_CHECKING:
    from eeg2img.detector import Review


def review_page(review: Review) -> str:
    rows = progress(range(len(review)), "Drawing", unit="window")
    classes = [name[2:] for name in review.table if name.startswith("p_")]
    traces = [embed(review.plot(row)) for row in rows]
    return render_page("review.html", review=review, classes=classes, traces=traces)
