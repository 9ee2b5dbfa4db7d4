"""Public and simulated data sets."""

from eeg2img.data.sets._bonn import bonn
from eeg2img.data.sets._bundled import example, excerpts
from eeg2img.data.sets._load import as_data, as_recording, load, load_or_simulate
from eeg2img.data.sets._simulated import planted_bursts, simulated
from eeg2img.data.sets._tusz import is_tusz, tusz_clips, write_simulated_tusz
from eeg2img.data.sets._uci import uci
