"""Where public data sets are kept, and checked downloads into the cache."""

import errno
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from transfer._utils import cache_folder, check_writable, progress

_TIMEOUT_SECONDS = 15


def search_folders(name: str) -> list[Path]:
    """Where to look for a data set, in order."""
    root = os.environ.get("EEG2IMG_DATA")
    return [*([Path(root).expanduser() / name] if root else []), cache_folder(name)]


def download(sources: Sequence[tuple[str, str]], target: Path) -> Path:
    """Fetch the first (URL, SHA-256) that works. A failed or altered download leaves no file."""
    import pooch

    check_writable(target.parent, "Set EEG2IMG_CACHE to a folder for downloads.")
    pooch.get_logger().setLevel(logging.WARNING)
    failures = []
    for url, sha256 in sources:
        with progress(
            None, f"Downloading {target.name}", total=1, unit="B", unit_scale=True
        ) as bar:
            downloader = pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_SECONDS)
            try:
                pooch.retrieve(
                    url, f"sha256:{sha256}", target.name, target.parent, downloader=downloader
                )
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):  # the disk is full
                    raise
                failures.append("no answer")
            except ValueError:
                failures.append("wrong checksum")
            else:
                return target
    raise ConnectionError(", ".join(failures))
