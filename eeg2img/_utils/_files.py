"""Writing files so that a crash leaves the earlier one whole, and text stays text."""

import fnmatch
import json
import os
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def write_atomically(path: str | Path, content: bytes | str, durable: bool = True) -> Path:
    """Write beside ``path``, then rename over it. Missing folders are created.

    ``durable`` waits for the disk, so that even a power cut leaves one whole version.
    """
    target = Path(path).expanduser()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:  # which names the partial file, or none
        raise type(error)(
            error.errno, f"{error.strerror or error}, while writing", str(target)
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
    return target


def to_json(data: Any) -> str:
    """Strict JSON, with NumPy values and paths as plain ones."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Path):
            return str(value)
        raise TypeError(f"{value!r} cannot be stored: use numbers, text, lists and tables.")

    return json.dumps(data, indent=2, default=plain, allow_nan=False) + "\n"


def to_csv(table: pd.DataFrame, separator: str = ",") -> str:
    """CSV in which text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    safe = table.rename(columns=defuse)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(defuse)
    return safe.to_csv(index=False, sep=separator, lineterminator="\n")


def safe_filename(text: str) -> str:
    """``text`` with everything that a file system might refuse or misread replaced."""
    name = "".join(c if c.isalnum() or c in "-_+" else "_" for c in text)[:100] or "_"
    is_windows_device = re.fullmatch(r"CON|PRN|AUX|NUL|(COM|LPT)[\d¹²³]", name.upper())
    return f"{name}_" if is_windows_device else name


def paths_below(folder: Path, pattern: str = "*") -> list[Path]:
    """As ``sorted(folder.rglob(pattern))``, but also inside linked folders; each is entered once."""
    paths, entered = [], {folder.resolve()}
    for parent, folders, files in os.walk(folder, followlinks=True):
        paths += [Path(parent, name) for name in fnmatch.filter([*folders, *files], pattern)]
        new = {Path(parent, name).resolve(): name for name in sorted(folders, reverse=True)}
        folders[:] = sorted(name for target, name in new.items() if target not in entered)
        entered.update(new)
    return sorted(paths)
