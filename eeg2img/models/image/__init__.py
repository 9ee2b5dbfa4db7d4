"""The family of models that draw EEG as images, and read these with one network."""
