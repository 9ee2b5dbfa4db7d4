"""TensorFlow's threads do not survive a fork, and a forked process that waits for them hangs."""

import os

_first_user: int | None = None  # the id of the process in which a network first ran


def refuse_fork() -> None:
    """Call before running a network."""
    global _first_user
    _first_user = _first_user or os.getpid()
    if _first_user != os.getpid():
        raise RuntimeError(
            "This process was forked after a network had run, and TensorFlow would hang in it. Start "
            'workers with multiprocessing.get_context("spawn").'
        )
