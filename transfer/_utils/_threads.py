"""Keeps NumPy's own threads out of the way of ours."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[Any]:
    """For a block whose work is already shared among threads.

    After each product of matrices, the threads of BLAS keep their cores busy while they wait for
    the next, which takes those cores from the work in between.
    """
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
