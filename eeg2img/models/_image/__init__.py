"""The family of models that draw EEG as images, and read these with one network."""

from eeg2img.models._image.model import ImageModel, require_images
