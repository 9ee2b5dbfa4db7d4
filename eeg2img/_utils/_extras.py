"""Imports by name: of optional dependencies, and of files that register themselves."""

import importlib
import pkgutil
import sys
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} need {module.partition('.')[0]}. "
            f'Install it with: pip install "eeg2img[{extra}]"'
        ) from error


def import_modules_of(package: str) -> None:
    """Import every file of a package, so that a new one needs no mention elsewhere."""
    for module in pkgutil.iter_modules(sys.modules[package].__path__):
        importlib.import_module(f"{package}.{module.name}")
