"""Keras models to and from bytes, refusing any that would run code of their own."""

import io
import json
import re
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

# These hold or fetch code. Keras's safe mode stops most of them, but only after a slow start.
_UNSAFE = frozenset(
    {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
)
_LARGEST_CONFIG = 32 * 2**20


class NewerFormatError(ValueError):
    """The file is sound, but was written by a later release."""


def model_to_bytes(model: Any) -> bytes:
    """The content of a ``.keras`` file, checked so that it can be loaded again."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.keras")
        _without_optimizer(model).save(path)
        content = path.read_bytes()
    _check_archive(content)
    return content


def _without_optimizer(model: Any) -> Any:
    """What the user compiled a model with is no part of it, and may hold code."""
    from transfer._utils._runtime import keras

    return keras.Model(model.input, model.output, name=model.name) if model.compiled else model


def model_from_bytes(content: bytes) -> Any:
    """Load what :func:`model_to_bytes` made."""
    _check_archive(content)
    from transfer._utils._runtime import keras

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.keras")
        path.write_bytes(content)
        try:
            return keras.saving.load_model(path, compile=False, safe_mode=True)
        except (TypeError, ValueError) as error:
            with zipfile.ZipFile(path) as archive:
                saved = json.loads(archive.read("metadata.json"))["keras_version"]
            if _numbers(saved) <= _numbers(keras.__version__):
                raise
            raise NewerFormatError(
                f"The network was saved by Keras {saved}, and Keras {keras.__version__} cannot read it: "
                f'pip install "keras>={saved}".'
            ) from error


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Keras stores its members uncompressed.
        unpacked = sum(member.file_size for member in archive.infolist())
        if (
            unpacked > 2 * len(content)
            or archive.getinfo("config.json").file_size > _LARGEST_CONFIG
        ):
            raise ValueError(f"the network unpacks to an implausible {unpacked:,} bytes")
        json.loads(archive.read("config.json"), object_hook=_check_entry)


def _check_entry(entry: dict[str, Any]) -> dict[str, Any]:
    kind = str(entry.get("class_name"))
    if kind in _UNSAFE:
        raise ValueError(f"the network holds a {kind} layer, which can run arbitrary code")
    return entry


def arrays_to_bytes(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def arrays_from_bytes(content: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return dict(arrays)
