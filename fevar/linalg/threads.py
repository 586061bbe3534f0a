"""Control of BLAS threads."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

WORTH_THREADS = 1000  # the order of a dense matrix


def blas_threads_for(dense_order: int) -> AbstractContextManager[object]:
    """One thread, unless there is large dense work: after each dot product the others would spin."""
    return nullcontext() if dense_order >= WORTH_THREADS else _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
