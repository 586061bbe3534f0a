"""The memory that this process may use."""

from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> float:
    """The machine's memory, or a container's limit. It ignores the present load, so that runs repeat."""
    limits = [float(psutil.virtual_memory().total)]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(float(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)
