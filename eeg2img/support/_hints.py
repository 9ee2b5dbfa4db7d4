"""Answers a likely wrong guess at an attribute with what to type."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NoReturn


class Hinted:
    """``_HINTS`` maps guesses, with spaces between several, to the code that does what they mean."""

    _HINTS: ClassVar[Mapping[str, str]] = {}

    def _no_attribute(self, name: str) -> NoReturn:
        hints = (
            f" Write {code}." for guesses, code in self._HINTS.items() if name in guesses.split()
        )
        raise AttributeError(f"A {type(self).__name__} has no attribute {name!r}.{next(hints, '')}")

    if not TYPE_CHECKING:  # which would then accept any attribute

        def __getattr__(self, name: str) -> NoReturn:
            self._no_attribute(name)
