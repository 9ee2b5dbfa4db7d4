"""Scikit-learn transformers that turn signals into RGB images with known axes."""

from eeg2img._utils import import_modules_of
from eeg2img.encoders._axes import ImageAxes, blurred, raster_side
from eeg2img.encoders._base import ENCODERS, LARGEST_SIZE, ImageEncoder
from eeg2img.encoders._channel_axes import NO_CHANNEL, ChannelAxes
from eeg2img.encoders._multichannel import MultichannelEncoder, Page, Tiles
from eeg2img.encoders._packed import Packed
from eeg2img.encoders._paint import LUMA, compress
from eeg2img.encoders._pairwise import GramianField, MarkovField, RecurrencePlot
from eeg2img.encoders._registry import (
    FINE_BAND,
    FINE_CYCLES,
    as_table,
    can_be_finer,
    finer,
    make_encoder,
    names_resolution,
    register_encoder,
    resolve_encoder,
    sees_all_channels,
)
from eeg2img.encoders._scalogram import Scalogram
from eeg2img.encoders._spectrogram import Spectrogram
from eeg2img.encoders._time_frequency import TimeFrequencyEncoder, decibel_range, mean_decibels
from eeg2img.encoders._topomap import Topomap
from eeg2img.encoders._tqwt_image import TQWTImage
from eeg2img.encoders._waveform import Waveform

import_modules_of(__name__)  # each encoder registers itself

__all__ = [
    "ChannelAxes",
    "GramianField",
    "ImageAxes",
    "ImageEncoder",
    "MarkovField",
    "MultichannelEncoder",
    "Packed",
    "RecurrencePlot",
    "Scalogram",
    "Spectrogram",
    "TQWTImage",
    "Topomap",
    "Waveform",
    "register_encoder",
]
