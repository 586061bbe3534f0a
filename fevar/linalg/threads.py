"""Control of BLAS threads."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from fevar.linalg.parameters import CONDENSING


def blas_threads_for(dense_order: int) -> AbstractContextManager[object]:
    """One thread, unless there is large dense work: after each dot product the others would spin."""
    return nullcontext() if dense_order >= CONDENSING.threaded_order else blas_threads(1)


def blas_threads(count: int) -> AbstractContextManager[None]:
    return _limits().held(count)


class _Limits:
    """The number is the whole process's. The least that any thread asks for holds, and then the host's again."""

    def __init__(self) -> None:
        self._controller, self._lock = ThreadpoolController(), threading.Lock()
        self._asked: list[int] = []
        self._original: Any = None

    @contextmanager
    def held(self, count: int) -> Iterator[None]:
        with self._lock:
            self._asked.append(count)
            limiter = self._controller.limit(limits=min(self._asked), user_api="blas")
            self._original = self._original or limiter
        try:
            yield
        finally:
            with self._lock:
                self._asked.remove(count)
                if self._asked:
                    self._controller.limit(limits=min(self._asked), user_api="blas")
                else:
                    self._original.restore_original_limits()
                    self._original = None


_FIRST_USE = threading.Lock()


def _limits() -> _Limits:
    with _FIRST_USE:
        return _made()


@cache
def _made() -> _Limits:
    """On first use, when the libraries have been loaded."""
    return _Limits()
