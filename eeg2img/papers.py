"""The published experiments, run again."""

from eeg2img.evaluation import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
