"""meshio's readers, kept from printing and from waiting for ever at the end of a cut-off file."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from fevar.io.meshes.raw import cut_off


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
def quietly() -> Iterator[None]:
    with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@contextlib.contextmanager
def on_disk(data: bytes, suffix: str = "") -> Iterator[Path]:
    """A temporary file with `data`: meshio reads with `np.fromfile`, which takes no buffer in memory."""
    with tempfile.TemporaryDirectory(prefix="fevar-", ignore_cleanup_errors=True) as folder, quietly():
        path = Path(folder, "mesh" + suffix)
        path.write_bytes(data)
        yield path


def read_stream(read: Callable[[Any], Any], data: bytes) -> Any:
    """Call a meshio reader that takes an open binary file."""
    with on_disk(data) as path, _EndingReader(io.FileIO(path)) as stream:
        return read(stream)
