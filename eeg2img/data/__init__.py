"""From a recording to windows: its samples and events, the meaning of names, and preprocessing."""

from eeg2img.data._arrays import as_signals, centred, finite, is_flat, live_channels
from eeg2img.data._pieces import Piecewise
from eeg2img.data._recording import Event, Recording, default_channels, unit_of
from eeg2img.data._resampled import Resampled
from eeg2img.data._rhythms import RHYTHMS, rhythm_of, strongest_rhythm
from eeg2img.data._samples import Excerpt, Filtered, InMemory, Mixed, Picked, Samples, Stored
from eeg2img.data._tables import LABEL_COLUMN, samples_of
from eeg2img.data.names._channels import (
    TEN_TWENTY,
    are_depth_contacts,
    bare,
    contact_of,
    electrodes,
    is_shaft,
    montage_of,
    normalise,
    scalp_place,
    shafts_among,
    without_shared_reference,
)
from eeg2img.data.names._words import (
    UNSURE_MARKS,
    composed,
    edge_of,
    may_mean_seizure,
    means_seizure,
    mentions_seizure,
    plain,
    positive_last,
)
from eeg2img.data.preprocessing._band_power import (
    BANDS_HZ,
    band_powers,
    dividing_kernels,
    log_band_powers,
)
from eeg2img.data.preprocessing._baseline import FEWEST_SECONDS, AgainstBaseline
from eeg2img.data.preprocessing._montage import clinical_order
from eeg2img.data.preprocessing._preprocessing import Preprocessing, for_reading, same_rate
from eeg2img.data.preprocessing._whitening import WHITENING_BAND, whitened
from eeg2img.data.windows._dataset import EVENT_CLASSES, Dataset
from eeg2img.data.windows._disturbed import Disturbance
from eeg2img.data.windows._lazy_windows import LazySignals
from eeg2img.data.windows._links import (
    THRESHOLD,
    default_groups,
    find_links,
    independent_groups,
    linked_groups,
    pieces_of,
    records_of,
    related_groups,
)
from eeg2img.data.windows._recut import recut, with_neighbours
from eeg2img.data.windows._summary import listed
from eeg2img.data.windows._training_data import Data, TrainingData
from eeg2img.data.windows._trials import Classes, class_of, count_marks, usual_length
from eeg2img.data.windows._windows import (
    Windows,
    identities,
    names_people,
    require_labels,
    seizures_by_record,
)
