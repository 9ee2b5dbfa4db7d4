"""Named arrays to and from the content of an ``.npz`` file, which can hold no code."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np


def arrays_to_bytes(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def arrays_from_bytes(content: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return dict(arrays)
