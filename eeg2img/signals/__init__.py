"""EEG in memory or on disk: recordings, windows, channels and preprocessing."""

from eeg2img.signals._arrays import as_signals, centred, finite, is_flat, live_channels
from eeg2img.signals._augmentation import resolve_augmentation, thin_background, with_copies
from eeg2img.signals._band_power import BANDS_HZ, band_powers, dividing_kernels
from eeg2img.signals._baseline import AgainstBaseline
from eeg2img.signals._channels import (
    TEN_TWENTY,
    are_depth_contacts,
    bare,
    contact_of,
    electrodes,
    is_shaft,
    normalise,
    shafts_among,
    without_shared_reference,
)
from eeg2img.signals._dataset import EVENT_CLASSES, Dataset
from eeg2img.signals._lazy_windows import LazySignals
from eeg2img.signals._preprocessing import Preprocessing, for_reading
from eeg2img.signals._recording import Event, Recording, default_channels, unit_of
from eeg2img.signals._recut import recut, with_neighbours
from eeg2img.signals._rhythms import RHYTHMS, rhythm_of, strongest_rhythm
from eeg2img.signals._samples import Excerpt, InMemory, Picked, Resampled, Samples, Stored
from eeg2img.signals._scalp import scalp_place
from eeg2img.signals._summary import listed
from eeg2img.signals._training_data import Data, TrainingData
from eeg2img.signals._trials import Classes
from eeg2img.signals._variation import VariedSignals, resolve_variations, without_flat
from eeg2img.signals._windows import Windows, require_labels
from eeg2img.signals._words import (
    UNSURE_MARKS,
    composed,
    edge_of,
    means_seizure,
    mentions_seizure,
    plain,
    positive_last,
)
