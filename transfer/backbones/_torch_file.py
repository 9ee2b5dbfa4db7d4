"""Reads a state dict in PyTorch's legacy format, without PyTorch."""

import hashlib
import io
import pickle
from collections import OrderedDict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided


class _Tensor(NamedTuple):
    storage: tuple[str, str]  # key and NumPy dtype
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]  # in elements


class _StateDictUnpickler(pickle.Unpickler):
    """Resolves the four names that a state dict needs, and nothing else."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = {
            "collections.OrderedDict": OrderedDict,
            "torch._utils._rebuild_tensor_v2": lambda *args: _Tensor(*args[:4]),
            "torch.FloatStorage": "<f4",
            "torch.LongStorage": "<i8",
        }
        if f"{module}.{name}" not in allowed:
            raise pickle.UnpicklingError(f"A state dict has no use for {module}.{name}.")
        return allowed[f"{module}.{name}"]

    def persistent_load(self, pid: Any) -> tuple[str, str]:
        _, dtype, key, *_ = pid
        return key, dtype


def read_state_dict(path: Path, sha256: str) -> dict[str, np.ndarray]:
    """Return the tensors of a file, once its checksum has been confirmed."""
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != sha256:
        raise ValueError(f"{path} fails its checksum: reinstall the package that holds it.")
    stream = io.BytesIO(content)
    *_, tensors, keys = (_StateDictUnpickler(stream).load() for _ in range(5))
    dtypes = dict(tensor.storage for tensor in tensors.values())
    storages = {}
    for key in keys:
        dtype = np.dtype(dtypes[key])
        count = int.from_bytes(stream.read(8), "little")
        storages[key] = np.frombuffer(stream.read(count * dtype.itemsize), dtype)
    state = {}
    for name, ((key, _), offset, shape, strides) in tensors.items():
        values = storages[key][offset:]
        state[name] = as_strided(values, shape, [step * values.itemsize for step in strides])
    return state
