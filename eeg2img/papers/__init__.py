"""The published experiments, run again."""

from eeg2img.papers._reproduce import describe_protocol, reproduce

__all__ = ["reproduce"]
