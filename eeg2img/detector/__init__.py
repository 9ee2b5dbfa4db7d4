"""The detector, its file, and what it does with many recordings or a new patient."""

from eeg2img.detector._classifier import EEGClassifier
from eeg2img.detector._corpus import SUMMARY, detect_all, predict_all
from eeg2img.detector._detector import Detector
from eeg2img.detector._explorer import explore
from eeg2img.detector._figures import write_explanations
from eeg2img.detector._predictions import prediction_table
from eeg2img.detector._review import Review, rank_for_review, read_review
