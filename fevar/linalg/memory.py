"""The memory that this process may use."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath

import psutil

_CGROUP_FILES = {"": "/sys/fs/cgroup{}/memory.max", "memory": "/sys/fs/cgroup/memory{}/memory.limit_in_bytes"}
_allotment: ContextVar[float] = ContextVar("allotment", default=math.inf)


def available_bytes() -> float:
    """The least of all limits. It ignores the present load, so that runs repeat."""
    return min(shared_bytes(), _allotment.get(), *_process_limits())


def shared_bytes() -> float:
    """The machine's memory, or the limit of a container or a batch job. Processes that run side by side share it."""
    return min([float(psutil.virtual_memory().total), *_cgroup_limits()])


@contextmanager
def allotted(size: float) -> Iterator[None]:
    """Within this, the present thread plans with at most so many bytes."""
    token = _allotment.set(size)
    try:
        yield
    finally:
        _allotment.reset(token)


def _cgroup_limits() -> list[float]:
    """Of this process's control group and of all above it, in versions 2 and 1. A job's is some levels up."""
    groups = dict.fromkeys(_CGROUP_FILES, "/")
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    limits = []
    for controller, pattern in _CGROUP_FILES.items():
        own = PurePosixPath(groups[controller])
        for level in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(float(Path(pattern.format(str(level).rstrip("/"))).read_text()))
    return limits


def _process_limits() -> list[float]:
    """Those of `ulimit -v` and `ulimit -d`. Windows has neither."""
    try:
        import resource
    except ImportError:
        return []
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [float(limit) for limit in limits if limit != resource.RLIM_INFINITY]
