"""EEG as images: fine-tuned networks, honest scores and explanations.

Names load on first use, so that the command line starts quickly.
"""

import sys

import lazy_loader

from eeg2img._moved import MovedModules

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.insert(0, MovedModules())
