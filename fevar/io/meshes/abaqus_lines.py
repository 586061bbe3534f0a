"""Abaqus' keywords, and the data lines of nodes and elements."""

import re
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import companion
from fevar.io.meshes.numbers import parse
from fevar.io.meshes.raw import Block, MalformedError
from fevar.io.text import decode

_SOLID = r"(?:[ADEFQ]?C|DCC|F|EMC)3D(\d+)|C?S[CS](\d)|COH3D(\d)"
_PLANE = r"(?:CP[ES]G?|CG?AX|[AD]C2D|[AD]CAX|EMC2D|COH2D|M3D|SFM3D|R3D|D?S|STRI(?=3))(\d)|STRI(6)5"
RINGS = r"(?:CG?|DC?|A)AX\d|ACAX\d|DCCAX\d"
_LINE = r"T[23]D(\d)|R2D(2)|B[23](\d)"
_SHAPES = [
    (_SOLID, {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}),
    (_SOLID, {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}),
    (_PLANE, {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}),
]
Keyword = tuple[str, dict[str, str], str]  # its name, parameters and data lines


def keywords_of(text: str, path: Path) -> list[Keyword]:
    text = re.sub(r"\n[ \t]*\*\*.*", "", "\n" + text)
    keywords = []
    for section in re.split(r"\n[ \t]*\*", text)[1:]:
        line, _, body = section.partition("\n")
        while line.rstrip().endswith(",") and "=" in body.partition("\n")[0]:
            more, _, body = body.partition("\n")
            line += more
        name, *items = (item.partition("=") for item in re.findall(r'(?:"[^"]*"|[^,])+', line) or [""])
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in items}
        keyword = "".join(name[0].upper().split())
        if keyword in ("NODE", "ELEMENT", "NSET", "ELSET") and "INPUT" in parameters:
            body = decode(companion(path, parameters["INPUT"]))
        if keyword in ("NODE", "ELEMENT", "NSET", "ELSET", "INSTANCE") and re.search(
            r"(?m)(^|,)[ \t]*<", body
        ):
            raise InputError(f"*{keyword} uses a *PARAMETER. Give the file with their values put in (.pes).")
        keywords.append((keyword, parameters, body))
    return keywords


def cells_of(kind: str, body: str) -> tuple[Block | None, bool]:
    """The elements of a type, or None for those that fill no space; and whether some list too many nodes."""
    shape, size = "", 0
    for pattern, shapes in _SHAPES:
        if (match := re.match(pattern, kind)) and int(match[match.lastindex or 0]) in shapes:
            size = int(match[match.lastindex or 0])
            shape = shapes[size]
    body = body.strip()
    if not shape and re.match(_LINE, kind) and body:
        shape, size = "line", len(body.partition("\n")[0].replace(",", " ").split()) - 1
    if not shape:
        return None, False
    values = parse(body.replace(",", " "), np.int64)
    is_line_by_line = len(values) == (size + 1) * (body.count("\n") + 1)
    table = values.reshape(-1, size + 1) if is_line_by_line else _records(kind, body, values, size + 1)
    middle = shape == "line" and size == 3 and re.match(r"T.D3|B.2", kind)
    return Block(shape, table[:, [1, 3, 2]] if middle else table[:, 1:], table[:, 0]), table.size < len(
        values
    )


def _records(kind: str, body: str, values: Array, width: int) -> Array:
    """A record takes lines until it is full. As in CalculiX, the rest of its last line does not count."""
    starts, position, held = [], 0, 0
    for count in (len(line.replace(",", " ").split()) for line in body.splitlines()):
        if count and not held:
            starts.append(position)
        position, held = position + count, held + count if held + count < width else 0
    if held:
        raise MalformedError(f"an element of type {kind} does not list {width - 1} nodes")
    return values[np.array(starts, dtype=int)[:, None] + np.arange(width)]


def node_table(body: str) -> Array:
    """Rows of a number and three coordinates, of which those left out are 0."""
    lines = body.upper().replace("D", "E").strip().splitlines()
    values = parse(" ".join(lines).replace(",", " "), float)
    width = lines[0].rstrip(", ").count(",") + 1 if lines else 4
    if len(values) == width * len(lines) and len({line.count(",") for line in lines}) <= 1:
        return np.pad(values.reshape(-1, width), [(0, 0), (0, 3)])[:, :4]
    rows = [[*line.split(","), "", "", ""][:4] for line in lines if line.strip()]
    return np.array([[float(entry.strip() or 0) for entry in row] for row in rows])
