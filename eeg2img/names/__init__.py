"""What names mean: those of channels, with their places on the head, and those of marks."""

from eeg2img.names._channels import (
    TEN_TWENTY,
    are_depth_contacts,
    bare,
    contact_of,
    electrodes,
    is_shaft,
    montage_of,
    normalise,
    shafts_among,
    without_shared_reference,
)
from eeg2img.names._scalp import scalp_place
from eeg2img.names._words import (
    UNSURE_MARKS,
    composed,
    edge_of,
    means_seizure,
    mentions_seizure,
    plain,
    positive_last,
)
