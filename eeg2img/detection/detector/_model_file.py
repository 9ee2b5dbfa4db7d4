"""The model file: one zip with a JSON manifest and the files of the model."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeg2img.detection._alarms import AlarmSettings
from eeg2img.detection.detector._pretrained import PRETRAINED
from eeg2img.models import Model, Recipe, migrate_model_file
from eeg2img.signals import TrainingData
from eeg2img.support import package_versions, to_json
from transfer.support import NewerFormatError, check_count

FORMAT_VERSION = 3
_MANIFEST = "manifest.json"
_LARGEST_BYTES = 2 * 2**30
_LARGEST_MANIFEST_BYTES = 64 * 2**20


class Stored(NamedTuple):
    """All that a model file holds of a detector."""

    recipe: Recipe
    model: Model
    data: TrainingData
    alarms: AlarmSettings
    doubt: str


def find_model_file(path: str | Path) -> Path:
    """The file itself, the one inside a folder that ``train`` wrote, or the ready-made model's."""
    path = Path(path).expanduser()
    inside = path / "model.eeg2img"
    if inside.is_file():
        return inside
    return PRETRAINED if str(path) == "pretrained" and not path.is_file() else path


def read_model_file(source: Path | bytes) -> Stored:
    """The inverse of :func:`model_file_content`, for every format so far."""
    with _opened(source) as (manifest, files):
        recipe = Recipe.load(manifest["recipe"])
        data = TrainingData.from_dict(manifest["data"])
        check_count("seed", manifest["seed"], least=0)
        model = recipe.new_model(data.sfreq, manifest["seed"])
        model.unpack(manifest["model"], files, data.samples)
        _check_classes(model, data)
        model.history = manifest["history"]
        alarms = AlarmSettings(**manifest["alarms"])
        return Stored(recipe, model, data, alarms, str(manifest["doubt"]))


def _check_classes(model: Model, data: TrainingData) -> None:
    """Only a prediction shows, for every family of models, how many classes it tells apart."""
    noise = np.random.default_rng(0).normal(size=(1, len(data.channels), data.samples))
    n_classes = model.logits(data.amplitude * noise.astype(np.float32)).shape[1]
    if n_classes != len(data.classes):
        raise ValueError(f"it names {len(data.classes)} classes for a model of {n_classes}")


def model_file_content(stored: Stored) -> bytes:
    """The zip that docs/model-file.md describes."""
    state, files = stored.model.pack()
    manifest = {
        "format_version": FORMAT_VERSION,
        "recipe": stored.recipe.to_dict(),
        "seed": stored.model.seed,
        "versions": package_versions(),
        "data": asdict(stored.data),
        "alarms": asdict(stored.alarms),
        "doubt": stored.doubt,
        "history": stored.model.history,
        "model": state,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_MANIFEST, to_json(manifest))
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@contextmanager
def _opened(source: Path | bytes) -> Iterator[tuple[dict[str, Any], dict[str, bytes]]]:
    """Give the manifest and the files. Any fault found in them, also by the caller, names the file."""
    path = "The content" if isinstance(source, bytes) else source
    if not isinstance(source, bytes) and not Path(source).is_file():
        raise FileNotFoundError(f"There is no model file {path}.")
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if (
                unpacked > _LARGEST_BYTES
                or archive.getinfo(_MANIFEST).file_size > _LARGEST_MANIFEST_BYTES
            ):
                raise ValueError(f"it unpacks to an implausible {unpacked / 1e6:,.0f} MB")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format_version"] > FORMAT_VERSION:
                raise NewerFormatError(
                    f"{path} has format version {manifest['format_version']}, but this eeg2img "
                    f"reads up to {FORMAT_VERSION}: upgrade eeg2img."
                )
            files = {name: archive.read(name) for name in archive.namelist() if name != _MANIFEST}
        is_current = manifest["format_version"] == FORMAT_VERSION
        yield (manifest, files) if is_current else migrate_model_file(manifest, files)
    except NewerFormatError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        reason = (
            f"missing entry: {error}"
            if isinstance(error, KeyError)
            else str(error).strip().partition("\n")[0]
        )
        raise ValueError(
            f"{path} cannot be opened as an eeg2img model; it is damaged or something else ({reason})."
        ) from error
