"""CSV tables and strict JSON."""

import csv
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def strict(value: Any) -> Any:
    """Plain data without NumPy's types, and with None in the place of NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(name): strict(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if hasattr(value, "tolist"):
        return strict(value.tolist())
    if isinstance(value, str):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(data: Any) -> str:
    return json.dumps(strict(data), indent=2, allow_nan=False) + "\n"


def flattened(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """One level, with dotted names; entries of lists count from 1."""
    flat: dict[str, Any] = {}
    for name, value in data.items():
        entries = dict(enumerate(value, 1)) if isinstance(value, list) else value
        flat |= (
            flattened(entries, f"{prefix}{name}.")
            if isinstance(entries, dict)
            else {f"{prefix}{name}": value}
        )
    return flat


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    flat = [flattened(strict(row)) for row in rows]
    columns = list(dict.fromkeys(name for row in flat for name in row))
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, columns))
        writer.writerows([_as_text(row.get(name)) for name in columns] for row in flat)


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula."""
    return (
        "'" + value
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )
