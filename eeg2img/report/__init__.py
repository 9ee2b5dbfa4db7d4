"""Figures for papers. Each function returns a Matplotlib figure, or draws into the axes given.

All take ``width`` in millimetres, ``caption`` (False, or your own text) and ``fontsize`` in points.
"""

import lazy_loader

# Results and detectors hand their words and figures to this package, which stands above them.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "plot_band_energy",
    "plot_classes",
    "plot_comparison",
    "plot_confusion",
    "plot_encoder_maps",
    "plot_encodings",
    "plot_event",
    "plot_explanation",
    "plot_faithfulness",
    "plot_freezing",
    "plot_graph",
    "plot_grid",
    "plot_history",
    "plot_mean_maps",
    "plot_pipeline",
    "plot_reliability",
    "plot_rhythms",
    "plot_roc",
    "plot_scalp",
    "plot_timeline",
    "plot_tqwt",
    "plot_traces",
    "plot_verdicts",
]
