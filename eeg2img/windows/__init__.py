"""Sets of recordings, and the labelled windows that are cut from them."""

from eeg2img.windows._dataset import EVENT_CLASSES, Dataset
from eeg2img.windows._lazy_windows import LazySignals
from eeg2img.windows._recut import recut, with_neighbours
from eeg2img.windows._summary import listed
from eeg2img.windows._training_data import Data, TrainingData
from eeg2img.windows._trials import Classes
from eeg2img.windows._windows import Windows, default_groups, identities, require_labels
