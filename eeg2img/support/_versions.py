"""The versions that results and model files record."""

import platform
from contextlib import suppress
from importlib import metadata

_PACKAGES = "eeg2img numpy scipy scikit-learn tensorflow keras opencv-python-headless PyWavelets"


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
