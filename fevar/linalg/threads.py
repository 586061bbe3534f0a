"""Control of BLAS threads."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

from fevar.linalg.parameters import CONDENSING


def blas_threads_for(dense_order: int) -> AbstractContextManager[object]:
    """One thread, unless there is large dense work: after each dot product the others would spin."""
    if dense_order >= CONDENSING.threaded_order:
        return nullcontext()
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
