"""Weights under PyTorch's names: from the Hugging Face hub, or from a safetensors file."""

import errno
import json
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transfer._utils import check_writable

_FILE = "model.safetensors"
_NOT_OF_A_BACKBONE = r"(fc|classifier)\.|.*num_batches_tracked$"
_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS)


class Checkpoint(NamedTuple):
    """A repository on the hub. Without a revision, its newest files are taken."""

    repository: str
    revision: str | None = None


def state_of(weights: str, repository: str, revision: str | None) -> dict[str, np.ndarray]:
    """The tensors that ``"imagenet"``, a safetensors file or a folder with one stands for."""
    from safetensors import SafetensorError
    from safetensors.numpy import load_file

    path = Path(_download(repository, revision, _FILE) if weights == "imagenet" else weights)
    try:
        return load_file(safetensors_in(path) if path.is_dir() else path)
    except SafetensorError as error:
        if weights != "imagenet":
            raise
        raise OSError(
            f"The downloaded weights of {repository} are damaged ({error}). Delete {path.resolve()}"
            f"{f' and its link {path}' if path.is_symlink() else ''}, and they are fetched again."
        ) from error


def check_scaling(checkpoint: Checkpoint, mean: ArrayLike, std: ArrayLike) -> None:
    """Refuse a checkpoint that was trained on pixels scaled otherwise than its family scales them."""
    config = json.loads(Path(_download(*checkpoint, "config.json")).read_text(encoding="utf-8"))
    trained = [config.get("pretrained_cfg", {}).get(key) for key in ("mean", "std")]
    if None in trained or not np.allclose(trained, np.array([mean, std])):
        raise ValueError(
            f"{checkpoint.repository} cannot be used: its config.json gives {trained} as the mean and "
            f"the spread of its pixels, and its architecture is built here for {[mean, std]}."
        )


def has_torch_names(weights: str) -> bool:
    """Whether :func:`state_of` reads these weights, and not Keras."""
    return (
        weights == "imagenet" or weights.lower().endswith(".safetensors") or Path(weights).is_dir()
    )


def safetensors_in(folder: Path) -> Path:
    files = sorted(folder.glob(_FILE)) or sorted(folder.glob("[!.]*.safetensors"))
    if len(files) != 1:
        raise FileNotFoundError(f"{folder} must hold {_FILE}, or one other safetensors file.")
    return files[0]


def assign(model: Any, state: Mapping[str, np.ndarray], name_of: Callable[[str], str]) -> None:
    """Give each convolution and BatchNorm the weights of the PyTorch module that ``name_of`` names."""
    left = dict(state)
    for layer in (layer for layer in model.layers if layer.trainable_weights):
        name = name_of(layer.name)
        if len(layer.weights) == 4:
            parts = ("weight", "bias", "running_mean", "running_var")
            layer.set_weights([left.pop(f"{name}.{part}") for part in parts])
        else:
            order = (2, 3, 0, 1) if type(layer).__name__ == "DepthwiseConv2D" else (2, 3, 1, 0)
            bias = [left.pop(f"{name}.bias")] if layer.use_bias else []
            layer.set_weights([left.pop(f"{name}.weight").transpose(order), *bias])
    unused = sorted(key for key in left if not re.match(_NOT_OF_A_BACKBONE, key))
    if unused:
        raise ValueError(
            f"{len(unused)} tensors, such as {unused[0]}, have no layer here, so they are those of a "
            "deeper network. Name that one as backbone."
        )


def _download(repository: str, revision: str | None, file: str) -> str:
    import huggingface_hub

    kept = huggingface_hub.try_to_load_from_cache(repository, file, revision=revision)
    if isinstance(kept, str):
        return kept
    check_writable(
        Path(huggingface_hub.constants.HF_HUB_CACHE), "Set HF_HOME to a folder for downloads."
    )
    logger = logging.getLogger("huggingface_hub")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it logs each retry, and that no token was given
    fetch = partial(huggingface_hub.hf_hub_download, repository, file, revision=revision)
    try:
        try:
            return fetch()
        except Exception as error:
            if not any(_status(cause) in (401, 403) for cause in _chain(error)):
                raise
            return fetch(token=False)  # the file is public, and a stale token is turned away
    except Exception as error:  # the hub's own errors, and those of its HTTP library
        raise _failure(error, repository, revision) from error
    finally:
        logger.setLevel(level)


def _failure(error: BaseException, repository: str, revision: str | None) -> OSError:
    """An error that names the true cause, the folder and the cure."""
    import huggingface_hub

    causes, cache = list(_chain(error)), huggingface_hub.constants.HF_HUB_CACHE
    opening = f"The weights {repository} could not be downloaded into {cache}"
    for cause in causes:
        if getattr(cause, "errno", None) in _OF_THE_DISK:
            cure = "Make room or allow writing there, or set HF_HOME to another folder."
            return OSError(f"{opening}: {cause}. {cure}")
    if revision is None and {401, 404} & set(map(_status, causes)):  # 401 hides private ones
        return FileNotFoundError(
            f"The hub has no public checkpoint {repository} with a {_FILE}. Check its name, in which "
            "upper and lower case differ."
        )
    answers = [f"the server answered {_status(cause)}" for cause in causes if _status(cause)]
    reason = (
        answers[0] if answers else str(causes[-1]).strip().partition("\n")[0] or repr(causes[-1])
    )
    cure = "Try again later" if answers else "Connect once"
    if huggingface_hub.constants.HF_HUB_OFFLINE:
        reason, cure = "HF_HUB_OFFLINE forbids it", "Unset that and connect once"
    address = f"https://huggingface.co/{repository}/resolve/{revision or 'main'}/{_FILE}"
    return ConnectionError(
        f"{opening}: {reason.rstrip('.')}.\n"
        f"{cure}, or fetch {address} elsewhere and give its path as weights (--weights FILE)."
    )


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _status(error: BaseException) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)
