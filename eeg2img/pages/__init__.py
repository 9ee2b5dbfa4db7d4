"""The HTML pages: of an evaluation, of a study, and for reviewing events."""

from eeg2img.pages._evaluation_page import write_evaluation_report
from eeg2img.pages._manuscript import TABLE_LABEL
from eeg2img.pages._paper_page import paper_page
from eeg2img.pages._review_page import detection_page, review_page
from eeg2img.pages._study_page import StudyText, write_study_report
