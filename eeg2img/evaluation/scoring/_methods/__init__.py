"""The methods paragraph of a paper, written from the record of what ran."""

from eeg2img.evaluation.scoring._methods.data import describe_classes, overlaps_of
from eeg2img.evaluation.scoring._methods.paragraph import Methods, write_methods
from eeg2img.evaluation.scoring._methods.testing import caveats
