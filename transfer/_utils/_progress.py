"""Progress bars: shown in terminals and notebooks, silent in pipes and logs."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # a notebook without ipywidgets falls back to text bars
    from tqdm.auto import tqdm


def progress(items: Iterable[Any] | None, label: str, **options: Any) -> Any:
    """Wrap ``items`` in a bar that appears after a second and vanishes when done."""
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not watched:
        options["disable"] = True
    return tqdm(items, desc=label, leave=False, delay=1, **options)


def say(text: str) -> None:
    """Print a line without breaking the bars."""
    tqdm.write(text)
    if sys.stdout:
        sys.stdout.flush()
