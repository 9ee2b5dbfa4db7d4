"""Prints the tables of the docs. Name parts to run only those."""

import importlib
import sys
from collections.abc import Iterable, Iterator

from benchmarks._data import benchmark_windows
from benchmarks._race import Row
from transfer._utils import check_option

_SPEED = ("encoders", "networks", "scaling", "detection")
_ON_REQUEST = (
    "pretrained",
    "hospitals",
    "standard",
    "whole_job",
    "commands",
    "grid",
    "controls",
    "study",
    "tasks",
    "finetuning",
    "faithfulness",
    "pointing",
    "statistics",
    "batch_norm",
    "accuracy",
    "siena",
    "layouts",
    "adaptation",
    "active",
)


def _lines(part: str) -> Iterator[object]:
    # Imported on demand, so that only the parts that race peers need them installed.
    module = importlib.import_module(f"benchmarks.{part}")
    if part in ("encoders", "networks"):
        windows = benchmark_windows()
        yield f"{len(windows)} windows of {windows.source}\n\n{Row.HEADER}"
        yield from module.run(windows)
    else:
        yield from module.run()


def main(parts: Iterable[str]) -> int:
    failed = False
    for part in parts:
        check_option("part", part, _SPEED + _ON_REQUEST)
        print(f"\n## {part}\n")
        for line in map(str, _lines(part)):
            print(line, flush=True)
            failed |= "MISSED" in line or "DIFFER" in line
    return int(failed)


sys.exit(main(sys.argv[1:] or _SPEED))
