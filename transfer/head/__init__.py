"""The linear head: what it averages, its weights, and how channels and views add up."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
