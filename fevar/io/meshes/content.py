"""The bytes of a mesh file, and of the files that it refers to."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from fevar.errors import InputError, suggestion
from fevar.io.meshes.raw import EXPORT_AGAIN, cut_off
from fevar.io.text import decode

LARGEST_FILE = 4 * 2**30
LFS_POINTER = b"version https://git-lfs"


def content(path: Path) -> bytes:
    """The file's bytes: unpacked, without a byte-order mark, and as UTF-8 if they were UTF-16."""
    try:
        if path.is_dir():
            raise InputError("it is a folder. Give the mesh file inside it.")
        if not path.is_file():
            near = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError("there is no such file." + (suggestion(path.name, near) or " Check the path."))
        size = path.stat().st_size
        data = path.read_bytes() if size <= LARGEST_FILE else b""
        if data.startswith(b"\x1f\x8b"):
            parts, size = [], 0
            with gzip.open(path) as stream:
                while size <= LARGEST_FILE and (part := stream.read(2**24)):
                    parts.append(part)
                    size += len(part)
            data = b"".join(parts) if size <= LARGEST_FILE else b""
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise cut_off("its gzip stream does not unpack") from error
    except OSError as error:
        raise InputError(
            f"it cannot be read: {error.strerror}. Check the path and its permissions."
        ) from error
    if size > LARGEST_FILE:
        raise InputError(f"it holds more than the limit of {LARGEST_FILE / 2**30:g} GiB. Use a coarser mesh.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = decode(data).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data or data.isspace():
        raise InputError(f"the file is empty. {EXPORT_AGAIN}")
    if data.startswith(LFS_POINTER):
        raise InputError("it is a Git LFS pointer, not the data itself. Fetch it with `git lfs pull`.")
    return data


def companion_path(path: Path, name: str) -> Path:
    """The file that `path` refers to as `name`: where that says, or else beside `path`."""
    stated = Path(name.strip().replace("\\", "/"))
    for candidate in (path.parent / stated, path.parent / stated.name):
        if candidate.is_file():
            with candidate.open("rb") as stream:
                if stream.read(len(LFS_POINTER)) == LFS_POINTER:
                    raise InputError(f"{stated.name} is a Git LFS pointer. Fetch it with `git lfs pull`.")
            return candidate
    raise InputError(f"it needs the file {stated}, which is missing. Copy that into the same folder.")


def companion(path: Path, name: str) -> bytes:
    found = companion_path(path, name)
    try:
        return content(found)
    except InputError as error:
        raise InputError(f"in {found.name}, which it needs: {error}") from error


def with_includes(data: bytes, path: Path, pattern: str, within: tuple[str, ...] = ()) -> str:
    """The text, in which each match of `pattern` is replaced by the file that its group names."""

    def included(match: re.Match[str]) -> str:
        name = re.sub(r"\s*\n\s*", "", match[1]).strip("'\" \t")  # it may run on over several lines
        if name in within:
            raise InputError(f"{name} includes itself. Remove that line.")
        return with_includes(companion(path, name), path, pattern, (*within, name))

    return re.sub(pattern, included, decode(data).replace("\r\n", "\n").replace("\r", "\n"))
