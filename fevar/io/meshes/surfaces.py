"""STL, OBJ, PLY and OFF: meshio's readers, given files in the one layout that each of them expects."""

import io
import re
from pathlib import Path

import meshio
import numpy as np

from fevar.errors import InputError
from fevar.io.meshes.guarded import on_disk, read_stream
from fevar.io.meshes.numbers import parse
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import MalformedError, RawMesh, cut_off
from fevar.io.text import decode

_SIX_DIGITS = 1e-6  # what most programs write in these formats
_PLY_TYPES = {b"char": b"int8", b"uchar": b"uint8", b"short": b"uint16", b"int16": b"uint16"}
_PLY_TYPES |= {b"ushort": b"uint16", b"float64": b"double", b"vertex_index": b"vertex_indices"}


def read_stl(data: bytes, path: Path) -> RawMesh:
    names, warnings = [], []
    count = int.from_bytes(data[80:84], "little")
    if len(data) >= 84 + 50 * count and (count or len(data) == 84):
        binary = data[: 84 + 50 * count]
        with on_disk(binary) as copy:
            mesh = meshio.stl.read(copy)
    elif not re.match(rb"(?i)\s*solid", data) or b"\0" in data:
        raise cut_off(f"its header claims {count:,} facets, which it does not hold")
    else:
        *solids, rest = re.split(rb"(?:end|END|End)[ \t]*(?:solid|SOLID|Solid).*", data)
        if rest.strip(b" \t\r\n\x1a"):
            if not re.search(rb"(?i)end[ \t]*facet\s*\Z", rest[-100:]):
                raise cut_off("it ends in the middle of a facet")
            solids.append(rest)
            warnings.append("It has no endsolid. Check that nothing is missing from its end.")
        # meshio's loop over lines is slow, and forgets the solids.
        facets = [
            parse(b" ".join(re.findall(rb"vertex\s(.*)", solid.lstrip().partition(b"\n")[2].lower())), float)
            for solid in solids
        ]
        points = np.concatenate(facets).reshape(-1, 3)
        mesh = meshio.Mesh(points, [("triangle", np.arange(len(points)).reshape(-1, 3))])
        names = [decode(solid.strip().partition(b"\n")[0][5:]).strip() for solid in solids]
        owners = np.repeat(names, [len(solid) // 9 for solid in facets])
        if len(set(names)) > 1:
            mesh.cell_sets = {name: [np.flatnonzero(owners == name)] for name in names if name}
    raw = from_meshio(mesh)
    raw.pieces, raw.precision = np.arange(len(raw.points)), _SIX_DIGITS * bool(names)
    raw.warnings += warnings
    return raw


def read_obj(data: bytes, path: Path) -> RawMesh:
    lines, names, nodes = [], [], 0
    for line in re.sub(r"\\\r?\n", " ", decode(data)).splitlines():
        is_name = line.split()[:1] in (["g"], ["o"])  # in which a comment sign must stand alone
        keyword, *words = re.split(r"\s#(?!\S)" if is_name else "#", line)[0].split() or [""]
        if keyword == "v":
            nodes += 1
            lines.append(" ".join(["v", *words[:3]]))  # colours may follow
        elif keyword == "f":
            if "-" in line:  # counted back from the latest node
                numbers = [int(word.partition("/")[0]) for word in words]
                words = [str(number + (nodes + 1) * (number < 0)) for number in numbers]
            lines.append(" ".join(["f", *words]))
        elif keyword in ("g", "o"):
            names.append(words if keyword == "g" else [" ".join(words)])
            lines.append("g")
        elif keyword == "surf":
            raise InputError("it holds free-form surfaces. Export it with polygons alone.")
    mesh = meshio.obj._obj.read_buffer(io.StringIO("\n".join(lines)))
    for k, owners in enumerate(mesh.cell_data.pop("obj:group_ids")):
        for name in filter(None, names[owners[0]] if owners[0] >= 0 else []):
            mesh.cell_sets.setdefault(name, [None] * len(mesh.cells))[k] = np.arange(len(owners))
    raw = from_meshio(mesh, first=1)
    raw.open_ended, raw.precision = True, _SIX_DIGITS
    return raw


def read_ply(data: bytes, path: Path) -> RawMesh:
    if not (end := re.search(rb"end_header[ \t\r]*\n", data)):
        raise cut_off("its header has no end")
    header, body = [line.split() for line in data[: end.start()].splitlines()], data[end.end() :]
    lines, counts, element = [], {}, b""
    for words in filter(None, header):
        if words[0] == b"element":
            element, counts[words[1]] = words[1], int(words[2])
        if words[0] not in (b"comment", b"obj_info") and element in (b"", b"vertex", b"face"):
            lines.append(b" ".join(_PLY_TYPES.get(word, word) for word in words))
    if sum(counts.values()) > len(body):
        raise cut_off(f"its header claims {sum(counts.values()):,} entries, which it does not hold")
    if b"ascii" in lines[1]:
        rows = [row for row in body.splitlines() if row.strip()]
        columns = sum(
            line.startswith(b"property") and b"list" not in line for line in _properties(lines, b"vertex")
        )
        nodes, faces = counts[b"vertex"], counts.get(b"face", 0)
        return _from_rows(rows, nodes, faces, min(columns, 3), ended=body[-1:].isspace())
    if len(_properties(lines, b"face")) > 1:  # meshio would take colours and the like for nodes
        body, lines = _without_face_properties(body, lines, counts)
    mesh = read_stream(meshio.ply._ply.read_buffer, b"\n".join([*lines, b"end_header", body]))
    if len(mesh.points) != counts[b"vertex"] or sum(map(len, mesh.cells)) != counts.get(b"face", 0):
        raise cut_off("it holds fewer entries than its header claims")
    return from_meshio(mesh)


def read_off(data: bytes, path: Path) -> RawMesh:
    text = re.sub(rb"^\s*[STCN]*OFF", b"", re.sub(rb"#.*", b"", data))
    counts, *rows = (row for row in text.splitlines() if row.strip())
    nodes, faces = map(int, counts.split()[:2])
    return _from_rows(rows, nodes, faces, 3, ended=data[-1:].isspace())


def _from_rows(rows: list[bytes], nodes: int, faces: int, columns: int, ended: bool) -> RawMesh:
    """Lines of coordinates, then lines (size, nodes); meshio takes neither colours nor, in OFF, polygons."""
    if min(nodes, faces) < 1 or len(rows) < nodes + faces:
        raise cut_off(
            f"its header claims {nodes:,} nodes and {faces:,} faces, and {len(rows):,} lines follow"
        )
    points = parse(b" ".join(rows[:nodes]), float).reshape(nodes, -1)[:, :columns]
    by_size: dict[int, list[bytes]] = {}
    for row in rows[nodes : nodes + faces]:
        size, *words = row.split()
        if len(words) < int(size):
            raise MalformedError("a face lists too few nodes")
        by_size.setdefault(int(size), []).extend(words[: int(size)])
    shapes = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}
    cells = [
        (shapes.get(n, "polygon"), parse(b" ".join(v), np.int64).reshape(-1, n)) for n, v in by_size.items()
    ]
    raw = from_meshio(meshio.Mesh(points, cells))
    raw.precision, raw.open_ended = _SIX_DIGITS, not ended
    return raw


def _properties(lines: list[bytes], element: bytes) -> list[bytes]:
    section = re.search(rb"element %b \d+((?:\nproperty.*)*)" % element, b"\n".join(lines))
    return section[1].splitlines()[1:] if section else []


def _without_face_properties(
    body: bytes, lines: list[bytes], counts: dict[bytes, int]
) -> tuple[bytes, list[bytes]]:
    def size(kind: bytes) -> int:
        return int(np.dtype(meshio.ply._ply.ply_to_numpy_dtype[kind.decode()]).itemsize)

    position = counts[b"vertex"] * sum(size(line.split()[1]) for line in _properties(lines, b"vertex"))
    properties = _properties(lines, b"face")
    layout = [
        ([size(k) for k in p.split()[1:-1] if k != b"list"], b"vertex_indices" in p) for p in properties
    ]
    parts = [body[:position]]
    for _ in range(counts[b"face"]):
        for (length, *entry), wanted in layout:
            if entry:
                count = body[position : position + length]
                length += entry[0] * int.from_bytes(count, "big" if b"big" in lines[1] else "little")
            parts += [body[position : position + length]] * wanted
            position += length
    if position > len(body):
        raise cut_off("it holds fewer faces than its header claims")
    return b"".join(parts), lines[: -len(properties)] + [p for p in properties if b"vertex_indices" in p]
