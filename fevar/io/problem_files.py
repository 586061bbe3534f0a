"""Problem files: TOML as editors save it, and dotted overrides of its keys."""

import copy
import re
import tomllib
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path, PurePath
from typing import Any

from fevar.errors import InputError
from fevar.io.text import decode

MAX_BYTES = 10_000_000
MOST_BRACKETS = 100  # in a value from the command line; each may be one more level of recursion
_KINDS = ("law", "shape")  # keys that decide which others their table takes
_MESH_LINE = re.compile(
    r"""^([ \t]*(?:mesh|groups)[ \t]*=[ \t]*\[?[ \t]*")((?:[^"\n]|"[ \t]*,[ \t]*")*)(")""", re.MULTILINE
)
_HINTS = [
    (r"=.*\d,\d", "Write decimals with a point, not a comma."),
    (r"[“”„‘’]", 'Use plain quotes ("), not typographic ones.'),
    (r"\\", "Write paths with / instead of \\."),
    (
        r"=\s*\[?[^\"'#]*(?<![\d.])(\.\d|\d+\.(?!\d))",
        "TOML wants a digit on each side of the point, as in 0.5.",
    ),
    (r"=\s*(True|False)\b", "Write true and false in lower case."),
    (r"=\s*[^\"'{\[#]*[A-Za-z*/^]", 'Text and formulas go in quotes, as in load = "2*x".'),
]


def read_table(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: it has over {MAX_BYTES:,} bytes, too many for a problem file.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}).") from None
    if data.startswith(b"$MeshFormat") or path.suffix.lower() in (
        ".msh",
        ".vtu",
        ".vtk",
        ".inp",
        ".stl",
        ".xdmf",
    ):
        raise InputError(f"{path}: this is a mesh, not a problem. Try: fevar run one_laplacian --mesh {path}")
    return parse_table(decode(data), str(path))


def parse_table(text: str, name: str) -> dict[str, Any]:
    text = re.sub("\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")
    text = _MESH_LINE.sub(
        lambda line: line[1] + re.sub(r"\\(?!u[\da-fA-F]{4})\\?", "/", line[2]) + line[3], text
    )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name}: its brackets nest too deeply.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = (text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]).strip()
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:200])), "")
        if table := re.fullmatch(r"\[\[?\s*([\w.]+)\s*\]\]?\s*(#.*)?", line):
            hint = f"For several such tables, head each of them [[{table[1]}]]."
        raise InputError(f"{name}: not valid TOML: {error}: `{line[:200]}`. {hint}".rstrip()) from None


def parse_value(text: str) -> Any:
    """A value from the command line: as TOML reads it, else as text; nothing at all removes the key."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return _loose_value(text.strip())
    return text.strip() if isinstance(value, date | time) else value


def split_at_commas(text: str) -> list[str]:
    """Commas inside brackets or quotes belong to a part."""
    parts, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'" and (depth or not parts[-1].strip()):
            quote = character
        else:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _loose_value(text: str) -> Any:
    """A shell has taken the quotes off a list's texts, and people write .5 for 0.5."""
    if re.fullmatch(r"[-+]?(\d+\.|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    is_list = text.startswith("[") and text.endswith("]") and text.count("[") <= MOST_BRACKETS
    if is_list and all(part.strip() for part in split_at_commas(text[1:-1])):
        return [parse_value(part) for part in split_at_commas(text[1:-1])]
    return text or None


def overridden(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `table` with each dotted key set, or removed where the value is None."""
    result = copy.deepcopy(_plain(table))
    for key in sorted(overrides, key=lambda key: key.rpartition(".")[2] not in _KINDS):
        _set(result, key.split("."), _plain(overrides[key]), key)
    return result


def _set(parent: Any, parts: list[str], value: Any, key: str) -> None:
    name, *rest = parts
    if name.isdecimal():
        if not isinstance(parent, list) or not 1 <= int(name) <= len(parent) + 1:
            count = f"1 to {len(parent)}" if isinstance(parent, list) and parent else "none"
            raise InputError(f"{key}: there is no entry {name}. Entries count from 1, and here are {count}.")
        if int(name) > len(parent):
            parent.append({})
        place: Any = int(name) - 1
    elif isinstance(parent, list):
        if len(parent) > 1 and isinstance(parent[0], dict):
            example = ".".join([*key.split(".")[: -len(parts)], "1", *parts])
            raise InputError(
                f"{key}: the problem has {len(parent)} such entries. Say which, as in {example}."
            )
        return _set(parent, ["1", *parts], value, key)
    elif isinstance(parent, dict):
        place = name
    else:
        raise InputError(f"{key}: this names a key inside {parent!r}, which is not a table.")
    if not rest:
        if name in _KINDS and parent.get(name) != value:
            parent.clear()
        parent[place] = value
        if value is None:
            del parent[place]
        return None
    child = parent[place] if isinstance(parent, list) else parent.get(place)
    if rest[0].isdecimal() and (child is None or isinstance(child, dict)):
        child = [] if child is None else [child]
    parent[place] = {} if child is None else child
    return _set(parent[place], rest, value, key)


def _plain(value: Any) -> Any:
    """Python's and NumPy's containers and numbers as those that TOML gives."""
    if isinstance(value, Mapping):
        return {str(name): _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
