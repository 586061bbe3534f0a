"""An output folder that changes all at once, and loses nothing that fevar did not write."""

import json
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from fevar.errors import InputError
from fevar.io.tables import to_json

log = logging.getLogger("fevar")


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


@contextmanager
def staged(folder: Path, summary: dict[str, Any], index: str = "summary.json") -> Iterator[Path]:
    """A scratch folder whose files, once all are written, replace the last run's in `folder`.

    `summary` gains the key "files" and is saved as `index`. That list is how the next run knows which
    files are fevar's. Another file that is in the way is renamed, never overwritten.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fevar-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            summary["files"] = [*sorted(path.name for path in scratch.iterdir()), index]
            (scratch / index).write_text(to_json(summary), encoding="utf-8")
            ours = _listed(folder / index)
            for file in summary["files"]:
                if (folder / file).exists() and (file not in ours or (folder / file).is_dir()):
                    _move_aside(folder / file)
            for file in ours.difference(summary["files"]):
                if (folder / file).is_file():
                    (folder / file).unlink()
            for file in summary["files"]:
                (scratch / file).replace(folder / file)
    except OSError as error:
        raise _refusal(folder, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is written."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fevar-", dir=path.parent) as name:
            yield Path(name) / path.name
            (Path(name) / path.name).replace(path)
    except OSError as error:
        raise _refusal(path, error) from None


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
    names = (path.with_name(f"{path.stem}.kept{number or ''}{path.suffix}") for number in count())
    kept = next(name for name in names if not name.exists())
    shutil.move(path, kept)
    log.warning("%s is not listed as a result of fevar, so it was kept as %s.", path, kept.name)


def _refusal(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {path}: {error.strerror or error}. Choose another place with --output."
    )
