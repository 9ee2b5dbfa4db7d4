"""Prints the tables of docs/benchmarks.md. Name parts to run only those."""

import importlib
import sys
from collections.abc import Iterable, Iterator

from benchmarks._race import Row, benchmark_windows
from transfer._checks import check_option

_SPEED = ("encoders", "networks", "scaling")
_ON_REQUEST = ("faithfulness", "bursts")


def _lines(part: str) -> Iterator[object]:
    module = importlib.import_module("benchmarks." + (part if part in _SPEED else "explanations"))
    if part == "scaling":
        yield module.HEADER
        yield from module.run()
    elif part == "bursts":
        yield from module.bursts()
    elif part == "faithfulness":
        yield from module.faithfulness(benchmark_windows())
    else:
        windows = benchmark_windows()
        yield f"{len(windows)} windows of {windows.source}\n\n{Row.HEADER}"
        yield from module.run(windows)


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
