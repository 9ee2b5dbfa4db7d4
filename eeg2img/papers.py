"""The published experiments, run again."""

from eeg2img.evaluation import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
__path__: list[str] = []  # so that pickles can still name the modules that were in here
