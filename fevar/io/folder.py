"""An output folder that changes all at once, and loses nothing that fevar did not write."""

import json
import logging
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any
from uuid import uuid4

from fevar.errors import InputError
from fevar.io.tables import to_json

log = logging.getLogger("fevar")

CALLER = 3  # the stack level of a `with` statement, seen from its context manager
IN_USE = "{} cannot be replaced, as when another program has a file open. It stays whole; the new results are in {}."


def require_writable(folder: Path) -> None:
    """Raise now if `folder` could not be written later. Nothing is left behind."""
    try:
        existing = next(
            path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink()
        )
        if not existing.is_dir():
            raise InputError(
                f"Cannot write to {folder}: {existing} is not a folder. Choose another with --output."
            )
        tempfile.TemporaryDirectory(prefix=".fevar-", dir=existing).cleanup()
    except OSError as error:
        raise _refusal(folder, error) from None


@dataclass
class Staging:
    """Files are written into `scratch`. Afterwards, `folder` is where they went."""

    scratch: Path
    folder: Path


@contextmanager
def staged(folder: Path, summary: dict[str, Any], index: str = "summary.json") -> Iterator[Staging]:
    """A scratch folder whose files, once all are written, replace the last run's in `folder`.

    `summary` gains the key "files" and is saved as `index`. That list is how the next run knows which
    files are fevar's. Another file that is in the way is renamed, never overwritten. If one cannot be
    replaced, as on Windows while a program holds it open, the last run's stay whole, and the new ones get a
    folder among them.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch(folder) as scratch, _scratch(folder) as backup:
            yield (staging := Staging(scratch, folder))
            summary["files"] = [*sorted(path.name for path in scratch.iterdir()), index]
            (scratch / index).write_text(to_json(summary), encoding="utf-8")
            try:
                _exchange(summary["files"], _listed(folder / index), scratch, folder, backup)
            except PermissionError:
                staging.folder = _unused(folder / "newer", "")
                scratch.rename(staging.folder)
                warnings.warn(IN_USE.format(folder, staging.folder), stacklevel=CALLER)
    except OSError as error:
        raise _refusal(folder, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is written, or a place beside it if that is in use."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _scratch(path.parent) as scratch:
            yield scratch / path.name
            try:
                (scratch / path.name).replace(path)
            except PermissionError:
                (scratch / path.name).replace(beside := _unused(path, ".newer"))
                warnings.warn(IN_USE.format(path, beside), stacklevel=CALLER)
    except OSError as error:
        raise _refusal(path, error) from None


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """With the usual permissions. On Windows, files would keep those of a private temporary folder."""
    (path := parent / f".fevar-{uuid4().hex[:12]}").mkdir()
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def _exchange(files: list[str], earlier: set[str], scratch: Path, folder: Path, backup: Path) -> None:
    """All of the `files`, or none: after an error, both `folder` and `scratch` are as they were."""
    for file in files:
        if (folder / file).exists() and (file not in earlier or (folder / file).is_dir()):
            _move_aside(folder / file)
    done = []
    try:
        for file in [*files[:-1], *sorted(earlier.difference(files)), files[-1]]:  # the index comes last
            if (folder / file).is_file():
                _duplicate(folder / file, backup / file)
            if file in files:
                (scratch / file).replace(folder / file)
            elif (folder / file).is_file():
                (folder / file).unlink()
            done.append(file)
    except OSError:
        for file in done:
            if file in files:
                (folder / file).replace(scratch / file)
            if (backup / file).exists():
                (backup / file).replace(folder / file)
        raise


def _duplicate(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)


def _unused(path: Path, ending: str) -> Path:
    names = (path.with_name(f"{path.stem}{ending}{number or ''}{path.suffix}") for number in count())
    return next(name for name in names if not name.exists())


def _listed(index: Path) -> set[str]:
    try:
        summary = json.loads(index.read_text("utf-8"))
        return (
            {name for name in summary["files"] if Path(name).name == name}
            if "fevar" in summary["versions"]
            else set()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _move_aside(path: Path) -> None:
    kept = _unused(path, ".kept")
    shutil.move(path, kept)
    log.warning("%s is not listed as a result of fevar, so it was kept as %s.", path, kept.name)


def _refusal(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {path}: {error.strerror or error}. Choose another place with --output."
    )
