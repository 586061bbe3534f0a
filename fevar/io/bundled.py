"""The problems and meshes that come with fevar."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the two folders inside the package; a checkout holds them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def problems() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "problems").glob("*.toml"))}


def meshes() -> dict[str, Path]:
    return {path.name: path for path in sorted((_ROOT / "meshes").glob("*.msh"))}


def description(path: Path) -> str:
    """The first line, a comment, of a problem file or of the script beside a mesh."""
    source = path.with_suffix(".geo") if path.suffix == ".msh" else path
    return source.read_text("utf-8").partition("\n")[0].lstrip("#/ ")
