"""Transfer learning and explanations for images, with no knowledge of what they show.

Names load on first use, so that importing the package does not import TensorFlow.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
