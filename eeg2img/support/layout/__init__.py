"""What every figure is drawn on. It knows arrays, and nothing of recordings or models."""

from eeg2img.support.layout._canvas import (
    COLOURS,
    FORMATS,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    Look,
    canvas,
    ink_on,
    save_figure,
    save_with_and_without_caption,
    take_caption,
)
from eeg2img.support.layout._page import draw_page, mark_clock
