"""Control of BLAS threads."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from fevar.linalg.parameters import CONDENSING

_is_sparing: ContextVar[bool] = ContextVar("is_sparing", default=False)


@contextmanager
def blas_threads_for(dense_order: int) -> Iterator[None]:
    """One thread, unless there is large dense work: after each dot product the others would spin.

    The innermost of these decides, so a large factorisation has its threads within a solve that has none.
    """
    was_sparing, is_sparing = _is_sparing.get(), dense_order < CONDENSING.threaded_order
    if is_sparing == was_sparing:
        yield
        return
    token = _is_sparing.set(is_sparing)
    try:
        with _limits().held(1) if is_sparing else _limits().lifted(1):
            yield
    finally:
        _is_sparing.reset(token)


def blas_threads(count: int) -> AbstractContextManager[None]:
    """At most so many, whatever the work."""
    return _limits().held(count)


class _Limits:
    """The number is the whole process's. The least that any thread asks for holds, and then the host's again."""

    def __init__(self) -> None:
        self._controller, self._lock = ThreadpoolController(), threading.Lock()
        self._asked: list[int] = []
        self._original: Any = None

    @contextmanager
    def held(self, count: int) -> Iterator[None]:
        self._add(count)
        try:
            yield
        finally:
            self._remove(count)

    @contextmanager
    def lifted(self, count: int) -> Iterator[None]:
        """Without a limit that the caller holds."""
        self._remove(count)
        try:
            yield
        finally:
            self._add(count)

    def _add(self, count: int) -> None:
        with self._lock:
            self._asked.append(count)
            limiter = self._controller.limit(limits=min(self._asked), user_api="blas")
            self._original = self._original or limiter

    def _remove(self, count: int) -> None:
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
