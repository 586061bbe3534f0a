"""meshio's readers, kept from printing and from waiting for ever at the end of a cut-off file."""

import contextlib
import io
import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fevar.io.meshes.raw import cut_off

_CONSOLE_LOCK = threading.RLock()


class _EndingReader(io.BufferedReader):
    """A file that raises when it is asked again and again for more than it has."""

    empty_reads = 0

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(size))

    def readline(self, size: int | None = -1) -> bytes:
        return self._counted(super().readline(size))

    def _counted(self, data: bytes) -> bytes:
        self.empty_reads += not data
        if self.empty_reads > 100:
            raise cut_off("it ends in the middle of a section")
        return data


@contextlib.contextmanager
def meshio_messages() -> Iterator[list[str]]:
    """What meshio would print in this thread. Standard error belongs to all threads, so it is left alone."""
    from meshio import _common

    messages: list[str] = []
    owner = threading.get_ident()
    recorder = SimpleNamespace(
        print=lambda text, **_: messages.append(re.sub(r"\[/?(bold|yellow|red)\]", "", text))
    )
    with _CONSOLE_LOCK:
        console = _common.Console
        _common.Console = lambda **options: recorder if threading.get_ident() == owner else console(**options)
        try:
            yield messages
        finally:
            _common.Console = console


@contextlib.contextmanager
def on_disk(data: bytes, suffix: str = "") -> Iterator[Path]:
    """A temporary file with `data`: meshio reads with `np.fromfile`, which takes no buffer in memory."""
    with (
        tempfile.TemporaryDirectory(prefix="fevar-", ignore_cleanup_errors=True) as folder,
        meshio_messages(),
    ):
        path = Path(folder, "mesh" + suffix)
        path.write_bytes(data)
        yield path


def read_stream(read: Callable[[Any], Any], data: bytes) -> Any:
    """Call a meshio reader that takes an open binary file."""
    with on_disk(data) as path, _EndingReader(io.FileIO(path)) as stream:
        return read(stream)
