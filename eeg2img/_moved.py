"""Keeps the paths of earlier releases importable, since scripts and pickles hold them."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former package, and the one that has it as a folder today.
_PACKAGES = {
    "layout": "support",
    **dict.fromkeys(("names", "preprocessing", "windows"), "signals"),
    "features": "transforms",
    **dict.fromkeys(("recipes", "augmentation"), "models"),
    "pages": "report",
    "detector": "detection",
    **dict.fromkeys(("scoring", "study", "papers"), "evaluation"),
}
_MODULES = {
    "eeg2img.models._compiled": "eeg2img.models._image.compiled",
    "eeg2img.signals._preprocessing": "eeg2img.signals.preprocessing._preprocessing",
    "eeg2img.signals._training_data": "eeg2img.signals.windows._training_data",
}


def _present_path(path: str) -> str | None:
    """Where a module of an earlier release lies today; None for any other."""
    root, _, inner = path.partition(".")
    package, _, module = inner.partition(".")
    if root != "eeg2img" or package not in _PACKAGES or inner in ("features", "papers"):
        return _MODULES.get(path)
    home = f"eeg2img.{_PACKAGES[package]}"
    return f"{home}.{inner}" if module or package == "layout" else home


class MovedModules(MetaPathFinder, Loader):
    """Answers the import of a former path with the very module that has replaced it."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if _present_path(fullname) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_present_path(module.__name__)))
