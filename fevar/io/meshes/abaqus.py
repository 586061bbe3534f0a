"""Abaqus and CalculiX input. meshio has no reader for parts, instances, surfaces or most element types."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import distinct_rows
from fevar.io.meshes.content import companion, with_includes
from fevar.io.meshes.numbers import parse, whole
from fevar.io.meshes.raw import Block, Label, Numbering, RawMesh, cut_off, resolve_nodes
from fevar.io.text import decode

_SOLID = r"(?:[ADEFQ]?C|DCC)3D(\d+)|SC(\d)|COH3D(\d)"
_PLANE = r"(?:CP[ES]G?|CG?AX|[AD]C2D|DCAX|COH2D|M3D|SFM3D|R3D|D?S|STRI(?=3))(\d)|STRI(6)5"
_RINGS = r"(?:CG?|DC)AX\d"
_LINE = r"T[23]D(\d)|R2D(2)|B[23](\d)"
_SHAPES = [
    (_SOLID, {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}),
    (_SOLID, {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}),
    (_PLANE, {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}),
]
# The corners of the faces S1, S2, …
_FACES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "pyramid": [[0, 1, 2, 3], [0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0]],
    "wedge": [[0, 1, 2], [3, 5, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]],
    "hexahedron": [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]],
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
Keyword = tuple[str, dict[str, str], str]  # its name, parameters and data lines


@dataclass
class _Instance:
    """Nodes, elements and sets that share one numbering. Names of sets are in upper case."""

    numbers: list[Array] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    sets: dict[tuple[str, str], list[Array]] = field(default_factory=lambda: defaultdict(list))
    faces: list[tuple[str, int, Array]] = field(default_factory=list)  # surface, face, elements


def read_abaqus(data: bytes, path: Path) -> RawMesh:
    text = with_includes(data, path, r"(?im)^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=\s*\"?([^\"\n]+)\"?.*")
    model = _Model(len(text))
    parts: dict[str, list[Keyword]] = {}
    part, instance, placement, open_blocks = None, "", "", 0
    for keyword in (keywords_read := _keywords(text, path)):
        name, parameters, body = keyword
        open_blocks += (name in ("PART", "ASSEMBLY")) - (name in ("ENDPART", "ENDASSEMBLY"))
        if name == "PART":
            part = parts[parameters["NAME"].upper()] = []
        elif name == "ENDPART":
            part = None
        elif part is not None:
            part.append(keyword)
        elif name == "INSTANCE":
            instance, placement = parameters["NAME"].upper(), body
            for inherited in parts.get(parameters.get("PART", "").upper(), []):
                model.read(instance, *inherited)
        elif name == "ENDINSTANCE":
            model.instances[instance].points = [
                _placed(p, placement) for p in model.instances[instance].points
            ]
            instance = ""
        else:
            model.read(instance, *keyword)
    if open_blocks > 0:
        raise cut_off("*End Part or *End Assembly is missing")
    if not any(instance.blocks for instance in model.instances.values()):  # parts without an assembly
        for name, keywords in parts.items():
            for keyword in keywords:
                model.read(name, *keyword)
    raw = model.mesh()
    raw.open_ended = not parts
    raw.is_axisymmetric = any(
        re.match(_RINGS, keys.get("TYPE", "").upper()) for name, keys, _ in keywords_read if name == "ELEMENT"
    )
    return raw


def _keywords(text: str, path: Path) -> list[Keyword]:
    text = re.sub(r"\n[ \t]*\*\*.*", "", "\n" + text)
    keywords = []
    for section in re.split(r"\n[ \t]*\*", text)[1:]:
        line, _, body = section.partition("\n")
        while line.rstrip().endswith(",") and "=" in body.partition("\n")[0]:
            more, _, body = body.partition("\n")
            line += more
        name, *items = (item.partition("=") for item in re.findall(r'(?:"[^"]*"|[^,])+', line) or [""])
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in items}
        keyword = name[0].upper().replace(" ", "").strip()
        if keyword in ("NODE", "ELEMENT") and "INPUT" in parameters:
            body = decode(companion(path, parameters["INPUT"]))
        keywords.append((keyword, parameters, body))
    return keywords


def _placed(points: Array, placement: str) -> Array:
    """An instance's nodes, moved by its first data line and turned about the axis in its second."""
    for line in placement.strip().splitlines():
        values = parse(line.replace(",", " "), float)
        if len(values) == 7:
            axis = values[3:6] - values[:3]
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * values[6], degrees=True)
            points = values[:3] + turn.apply(points - values[:3])
        else:
            points = points + np.r_[values, 0, 0, 0][:3]
    return points


def _cells(kind: str, body: str) -> Block | None:
    """The elements of a type, or None for springs, masses and others that fill no space."""
    shape, size = "", 0
    for pattern, shapes in _SHAPES:
        if (match := re.match(pattern, kind)) and int(match[match.lastindex or 0]) in shapes:
            size = int(match[match.lastindex or 0])
            shape = shapes[size]
    if not shape and re.match(_LINE, kind) and body.strip():
        shape, size = "line", len(body.strip().partition("\n")[0].replace(",", " ").split()) - 1
    if not shape:
        return None
    values = parse(body.replace(",", " "), np.int64)
    if len(values) % (size + 1):
        raise cut_off(f"an element of type {kind} does not list {size} nodes")
    table = values.reshape(-1, size + 1)
    middle = shape == "line" and size == 3 and re.match(r"T.D3|B.2", kind)
    return Block(shape, table[:, [1, 3, 2]] if middle else table[:, 1:], table[:, 0])


class _Model:
    def __init__(self, size: int) -> None:
        self.size = size
        self.instances: dict[str, _Instance] = defaultdict(_Instance)
        self.names: dict[str, str] = {}  # upper case → as first written, for the sets that become groups
        self.warnings: list[str] = []

    def read(self, scope: str, keyword: str, parameters: dict[str, str], body: str) -> None:
        scope = parameters.get("INSTANCE", scope).upper()
        instance = self.instances[scope]
        name = parameters.get(
            {"NODE": "NSET", "ELEMENT": "ELSET", "SURFACE": "NAME"}.get(keyword, keyword), ""
        )
        key = name.upper()
        if keyword in _GENERATORS or (keyword == "SYSTEM" and body.strip()):
            raise InputError(
                f"*{keyword} is not supported. Export the mesh with every node and element listed."
            )
        if keyword not in ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE"):
            return
        if name and "INTERNAL" not in parameters:
            self.names.setdefault(key, name)
        if keyword == "NODE":
            if parameters.get("SYSTEM", "R").upper() != "R":
                raise InputError("its nodes are not in Cartesian coordinates. Export them without SYSTEM=.")
            table = _node_table(body)
            instance.numbers.append(whole(table[:, 0]))
            instance.points.append(table[:, 1:])
            instance.sets["NSET", key].append(instance.numbers[-1])
        elif keyword == "ELEMENT":
            if block := _cells(parameters["TYPE"].upper(), body):
                instance.blocks.append(block)
                instance.sets["ELSET", key].append(block.numbers)
            else:
                self.warnings.append(
                    f"Elements of type {parameters['TYPE']} are left out. Check that they fill no space."
                )
        elif keyword == "SURFACE":
            self.surface(scope, key, parameters.get("TYPE", "ELEMENT").upper(), body)
        elif "GENERATE" in parameters:
            for line in body.strip().splitlines():
                first, last, step = [*parse(line.replace(",", " "), np.int64).tolist(), 1][:3]
                if (last - first) // step > max(self.size, 10**7):
                    raise cut_off(f"set {name} claims {(last - first) // step:,} members")
                instance.sets[keyword, key].append(np.arange(first, last + 1, step))
        else:
            for owner, numbers in self.members(scope, keyword, body):
                self.instances[owner].sets[keyword, key].append(numbers)

    def members(self, scope: str, kind: str, text: str) -> list[tuple[str, Array]]:
        """The instances and numbers of a list of numbers and sets, which may be written instance.item."""
        if not re.search(r"[^\d\s,]", text):
            return [(scope, parse(text.replace(",", " "), np.int64))]
        found = []
        for item in filter(
            None, (item.strip().replace('"', "").upper() for item in re.split(r"[,\n]", text))
        ):
            owner, _, rest = item.partition(".")
            owner, item = (owner, rest) if rest and owner in self.instances else (scope, item)
            if item.isdigit():
                found.append((owner, np.array([int(item)])))
                continue
            for other in [owner] if owner else list(self.instances):  # an assembly's set spans instances
                if parts := self.instances[other].sets.get((kind, item)):
                    found.append((other, np.unique(np.concatenate(parts))))
        return found

    def surface(self, scope: str, key: str, kind: str, body: str) -> None:
        items = defaultdict(list)
        for line in body.strip().splitlines():
            item, _, face = line.partition(",")
            items[face.strip(" ,\t").upper() if kind == "ELEMENT" else ""].append(item)
        for face, listed in items.items():
            for owner, numbers in self.members(
                scope, "NSET" if kind == "NODE" else "ELSET", ",".join(listed)
            ):
                if kind == "NODE":
                    self.instances[owner].sets["NSET", key].append(numbers)
                elif kind == "ELEMENT" and re.fullmatch(r"([SE]\d)?", face):
                    self.instances[owner].faces.append((key, int(face[1:] or 0), numbers))

    def mesh(self) -> RawMesh:
        blocks, node_sets, first = [], defaultdict(list), 0
        instances = [instance for instance in self.instances.values() if instance.blocks or instance.points]
        for instance in instances:
            numbers = np.concatenate([np.zeros(0, dtype=np.int64), *instance.numbers])
            resolve_nodes(instance.blocks, numbers, np.vstack([np.zeros((0, 3)), *instance.points]))
            nodes = Numbering(numbers)
            named = {
                key: np.concatenate(parts) for key, parts in instance.sets.items() if key[1] in self.names
            }
            for (kind, key), members in named.items():
                if kind == "NSET":
                    found = nodes.find(members)
                    node_sets[self.names[key]].append(first + found[found >= 0])
            for block in instance.blocks:
                block.nodes = block.nodes + first
                for (kind, key), members in named.items():
                    if kind == "ELSET" and len(rows := np.flatnonzero(np.isin(block.numbers, members))):
                        block.groups[Label(self.names[key])] = rows
                blocks.append(block)
            blocks += self.surfaces(instance)
            first += len(numbers)
        return RawMesh(
            np.vstack([np.zeros((0, 3)), *(points for instance in instances for points in instance.points)]),
            blocks,
            np.concatenate([np.zeros(0, dtype=np.int64), *(n for i in instances for n in i.numbers)]),
            {name: np.concatenate(parts) for name, parts in node_sets.items()},
            precision=1e-7,
            warnings=self.warnings,
        )

    def surfaces(self, instance: _Instance) -> list[Block]:
        """The facets of the instance's surfaces. One that names no face means the free faces."""
        blocks = []
        for key, face, members in instance.faces:
            for shape, size in [("line", 2), ("triangle", 3), ("quad", 4)]:
                found = [
                    (block.nodes[:, corners], block.numbers)
                    for block in instance.blocks
                    for k, corners in enumerate(_FACES.get(block.shape, []), 1)
                    if len(corners) == size and face in (0, k)
                ]
                if found and key in self.names:
                    nodes, numbers = (np.concatenate(arrays) for arrays in zip(*found))
                    chosen = np.isin(numbers, members)
                    if face == 0:
                        facet = distinct_rows(nodes)[1]
                        chosen &= np.bincount(facet)[facet] == 1
                    group = {Label(self.names[key]): np.arange(chosen.sum())}
                    blocks.append(Block(shape, nodes[chosen], numbers[chosen], group))
        return blocks


def _node_table(body: str) -> Array:
    """Rows of a number and three coordinates, of which those left out are 0."""
    lines = body.upper().replace("D", "E").strip().splitlines()
    values = parse(" ".join(lines).replace(",", " "), float)
    width = lines[0].rstrip(", ").count(",") + 1 if lines else 4
    if len(values) == width * len(lines) and len({line.count(",") for line in lines}) <= 1:
        return np.pad(values.reshape(-1, width), [(0, 0), (0, 3)])[:, :4]
    rows = [[*line.split(","), "", "", ""][:4] for line in lines if line.strip()]
    return np.array([[float(entry.strip() or 0) for entry in row] for row in rows])
