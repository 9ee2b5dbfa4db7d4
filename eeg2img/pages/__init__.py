"""The HTML pages: of an evaluation, of a study, and for reviewing events."""

from eeg2img.pages._evaluation_page import evaluation_page
from eeg2img.pages._review_page import detection_page, review_page
from eeg2img.pages._study_page import comparison_page
