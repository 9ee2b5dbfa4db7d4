"""The versions and the hardware that results and model files record."""

import platform
import re
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from joblib import cpu_count

from eeg2img._utils._display import counted

_PACKAGES = "eeg2img numpy scipy scikit-learn tensorflow keras opencv-python-headless PyWavelets"


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def describe_machine() -> str:
    """The processor, and any GPU that TensorFlow has found."""
    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):  # Linux keeps the name here
        name = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    tensorflow = sys.modules.get("tensorflow")
    n_gpus = len(tensorflow.config.get_visible_devices("GPU")) if tensorflow else 0
    gpus = f"and {counted(n_gpus, 'GPU')}" if n_gpus else "without a GPU"
    return f"{counted(cpu_count(), 'processor core')} ({name}) {gpus}"
