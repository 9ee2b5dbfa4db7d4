"""The zip that a model file is: a JSON manifest, and the files of the model."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eeg2img._utils import to_json
from eeg2img.models._migrations import migrate_model_file
from transfer._utils import NewerFormatError

FORMAT_VERSION = 4
PRETRAINED = Path(__file__).with_name("pretrained.eeg2img")
_MANIFEST = "manifest.json"
_LARGEST_BYTES = 2 * 2**30
_LARGEST_MANIFEST_BYTES = 64 * 2**20


def find_model_file(path: str | Path) -> Path:
    """The file itself, the one inside a folder that ``train`` wrote, or the ready-made model's."""
    path = Path(path).expanduser()
    inside = path / "model.eeg2img"
    if inside.is_file():
        return inside
    return PRETRAINED if str(path) == "pretrained" and not path.is_file() else path


def archived(manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> bytes:
    """The content of a model file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_MANIFEST, to_json({"format_version": FORMAT_VERSION, **manifest}))
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@contextmanager
def opened(source: Path | bytes) -> Iterator[tuple[dict[str, Any], dict[str, bytes]]]:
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
