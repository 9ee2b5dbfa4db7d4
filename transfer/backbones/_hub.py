"""Weights under PyTorch's names: from the Hugging Face hub, or from a safetensors file."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from transfer.support import check_writable

_FILE = "model.safetensors"


def state_of(weights: str, repository: str, revision: str | None) -> dict[str, np.ndarray]:
    """The tensors that ``"imagenet"``, a safetensors file or a folder with one stands for."""
    from safetensors.numpy import load_file

    path = Path(_download(repository, revision) if weights == "imagenet" else weights)
    return load_file(safetensors_in(path) if path.is_dir() else path)


def has_torch_names(weights: str) -> bool:
    """Whether :func:`state_of` reads these weights, and not Keras."""
    return (
        weights == "imagenet" or weights.lower().endswith(".safetensors") or Path(weights).is_dir()
    )


def safetensors_in(folder: Path) -> Path:
    found = sorted(folder.glob(_FILE)) or sorted(folder.glob("[!.]*.safetensors"))
    if len(found) != 1:
        raise FileNotFoundError(f"{folder} must hold {_FILE}, or one other safetensors file.")
    return found[0]


def assign(layer: Any, state: Mapping[str, np.ndarray], name: str) -> None:
    """Give a convolution or a BatchNorm the weights of the PyTorch module ``name``."""
    if len(layer.weights) == 4:
        parts = ("weight", "bias", "running_mean", "running_var")
        layer.set_weights([state[f"{name}.{part}"] for part in parts])
    else:
        order = (2, 3, 0, 1) if type(layer).__name__ == "DepthwiseConv2D" else (2, 3, 1, 0)
        layer.set_weights([state[f"{name}.weight"].transpose(order)])


def _download(repository: str, revision: str | None) -> str:
    import huggingface_hub

    if isinstance(
        kept := huggingface_hub.try_to_load_from_cache(repository, _FILE, revision=revision), str
    ):
        return kept
    check_writable(
        Path(huggingface_hub.constants.HF_HUB_CACHE), "Set HF_HOME to a folder for downloads."
    )
    logger = logging.getLogger("huggingface_hub")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it logs each retry, and that no token was given
    try:
        return huggingface_hub.hf_hub_download(repository, _FILE, revision=revision)
    except Exception as error:  # the hub's own errors, and those of its HTTP library
        address = f"https://huggingface.co/{repository}/resolve/{revision or 'main'}/{_FILE}"
        raise ConnectionError(
            f"The ImageNet weights {repository} could not be downloaded.\n"
            f"Connect once, or fetch {address} elsewhere and give its path as weights (--weights FILE)."
        ) from error
    finally:
        logger.setLevel(level)
