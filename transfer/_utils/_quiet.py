"""Keeps the chatter of native libraries from the user."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def native_output_held_back() -> Iterator[None]:
    """Hold back what C++ code writes to standard error, and show it only after a failure."""
    try:
        original = os.dup(2)
    except OSError:  # pythonw.exe has no standard error
        yield
        return
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            os.dup2(original, 2)
            os.close(original)
