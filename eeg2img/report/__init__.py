"""Figures for papers. Each function returns a Matplotlib figure, or draws into the axes given.

All take ``width`` in millimetres, ``caption`` (False, or your own text) and ``fontsize`` in points.
"""

from eeg2img.report._channel_figures import plot_graph, plot_traces
from eeg2img.report._class_figures import plot_classes
from eeg2img.report._detection_figures import plot_event, plot_scalp, plot_timeline
from eeg2img.report._encoding_figures import plot_band_energy, plot_encodings, plot_tqwt
from eeg2img.report._explanation_figures import (
    check_room,
    plot_explanation,
    plot_faithfulness,
    plot_rhythms,
    plot_verdicts,
)
from eeg2img.report._gradcam_figure import gradcam_figure
from eeg2img.report._history_figure import history_rows, plot_history
from eeg2img.report._image_folder import write_images
from eeg2img.report._paper_figures import plot_mean_maps, plot_pipeline
from eeg2img.report._profile_text import describe_profiles
from eeg2img.report._reviewer_figures import (
    embedding_figure,
    feature_maps_figure,
    learning_curve_figure,
    robustness_figure,
)
from eeg2img.report._scalp import scalp_places
from eeg2img.report._score_figures import (
    plot_comparison,
    plot_confusion,
    plot_reliability,
    plot_roc,
)
from eeg2img.report._study_figures import plot_encoder_maps, plot_freezing, plot_grid
from eeg2img.report.pages._evaluation_page import write_evaluation_report
from eeg2img.report.pages._manuscript import RECALL_LABEL, SCORES_LABEL, Draft
from eeg2img.report.pages._paper_page import paper_page
from eeg2img.report.pages._review_page import detection_page, review_page
from eeg2img.report.pages._study_page import StudyPage, write_study_report
from eeg2img.support.layout import FORMATS, save_figure, save_with_and_without_caption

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
