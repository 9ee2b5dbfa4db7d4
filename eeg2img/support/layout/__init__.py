"""What every figure is drawn on. It knows arrays, and nothing of recordings or models."""

from eeg2img.support.layout._canvas import (
    COLOURS,
    FORMATS,
    Look,
    apart_from_caption,
    canvas,
    ink_on,
    save_figure,
)
from eeg2img.support.layout._page import draw_page, mark_clock
