"""Abaqus and CalculiX input. meshio has no reader for parts, instances, surfaces or most element types."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import distinct_rows
from fevar.io.meshes.abaqus_lines import RINGS, Keyword, cells_of, keywords_of, node_table
from fevar.io.meshes.content import with_includes
from fevar.io.meshes.numbers import parse, whole
from fevar.io.meshes.raw import Block, Label, Numbering, RawMesh, cut_off, resolve_nodes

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
# These change the model's shape or what is joined to what, in ways that are not followed here.
_NOT_APPLIED = (
    "IMPERFECTION",
    "IMPORT",
    "SYMMETRICMODELGENERATION",
    "MODELCHANGE",
    "REFINEMESH",
    "ADJUST",
    "PARAMETERSHAPEVARIATION",
    "PERIODICMEDIA",
    "SUBSTRUCTUREPROPERTY",
    "EMBEDDEDELEMENT",
)
_PARAMETERS = {
    "NODE": "NSET INPUT SYSTEM",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "SURFACE": "NAME TYPE COMBINE INTERNAL TRIM PROPERTY",
    "INSTANCE": "NAME PART",
}
_PLANE_STRESS = (
    'Its elements are those of plane stress. The model contact takes that only with plane = "stress".'
)
_MOST_GENERATED, _GENERATED_PER_BYTE = (
    10**7,
    10,
)  # members of all sets: so many in any file, and more in a long one
_COMPLETE = ("STEP", "MATERIAL", "SOLIDSECTION", "SHELLSECTION")  # they follow the mesh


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
    for keyword in (keywords_read := keywords_of(text, path)):
        name, parameters, body = keyword
        model.check(name, parameters)
        open_blocks += (name in ("PART", "ASSEMBLY")) - (name in ("ENDPART", "ENDASSEMBLY"))
        if name == "PART":
            part = parts[parameters["NAME"].upper()] = []
        elif name == "ENDPART":
            part = None
        elif part is not None:
            part.append(keyword)
        elif name == "INSTANCE":
            instance, placement = parameters["NAME"].upper(), body
            if "PART" in parameters and parameters["PART"].upper() not in parts:
                model.warnings.append(
                    f"Instance {parameters['NAME']} is of a part that the file does not define."
                )
            model.instances.setdefault(instance, _Instance())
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
    names = [name for name, _, _ in keywords_read]
    is_among_cells = names[-1:] in (["NODE"], ["ELEMENT"]) or not text[-1].isspace()
    raw.open_ended = is_among_cells and not parts and not any(name in _COMPLETE for name in names)
    types = [keys.get("TYPE", "").upper() for name, keys, _ in keywords_read if name == "ELEMENT"]
    raw.is_axisymmetric = any(re.match(RINGS, kind) for kind in types)
    raw.notes += [_PLANE_STRESS] * any(kind.startswith("CPS") for kind in types)
    return raw


def _items(text: str) -> list[str]:
    """Commas and line ends divide them, unless they stand within quotes."""
    return re.findall(r'(?:"[^"\n]*"|[^,\n])+', text)


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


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


class _Model:
    def __init__(self, size: int) -> None:
        self.room = max(_GENERATED_PER_BYTE * size, _MOST_GENERATED)  # for the members of generated sets
        self.kinds: dict[str, set[str]] = defaultdict(set)  # the keywords that have defined each name
        self.instances: dict[str, _Instance] = defaultdict(_Instance)
        self.names: dict[str, str] = {}  # upper case → as first written, for the sets that become groups
        self.warnings: list[str] = []
        self.notes: list[str] = []

    def check(self, keyword: str, parameters: dict[str, str]) -> None:
        """Nothing that could change the geometry or a group is passed over in silence."""
        if keyword in _NOT_APPLIED:
            self.warnings.append(f"*{keyword} is not applied. Check the mesh's shape.")
        known = _PARAMETERS.get(keyword, " ".join(parameters)).split()
        for name in (name for name in parameters if name and keyword in _PARAMETERS and name not in known):
            self.warnings.append(
                f"The option {name} of *{keyword} is not applied. Check the mesh's shape and groups."
            )

    def read(self, scope: str, keyword: str, parameters: dict[str, str], body: str) -> None:
        scope = parameters.get("INSTANCE", scope).upper()
        if (
            "INSTANCE" in parameters and scope not in self.instances
        ):  # a flat file that came from one instance
            scope = ""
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
            if (spelt := self.names.setdefault(key, name)) != name and keyword in self.kinds[key]:
                self.notes.append(
                    f"The sets {spelt} and {name} are one, since Abaqus ignores the case of names."
                )
            self.kinds[key].add(keyword)
        if keyword == "NODE":
            if parameters.get("SYSTEM", "R").upper() != "R":
                raise InputError("its nodes are not in Cartesian coordinates. Export them without SYSTEM=.")
            table = node_table(body)
            instance.numbers.append(whole(table[:, 0]))
            instance.points.append(table[:, 1:])
            instance.sets["NSET", key].append(instance.numbers[-1])
        elif keyword == "ELEMENT":
            block, has_more = cells_of(parameters["TYPE"].upper(), body)
            if has_more:
                self.warnings.append(
                    f"Elements of type {parameters['TYPE']} list more nodes than it has. Check the type."
                )
            if block:
                instance.blocks.append(block)
                instance.sets["ELSET", key].append(block.numbers)
            else:
                self.warnings.append(
                    f"Elements of type {parameters['TYPE']} are left out. Check that they fill no space."
                )
        elif keyword == "SURFACE" and "COMBINE" in parameters:
            self.combine(scope, key, parameters["COMBINE"].upper(), body)
        elif keyword == "NSET" and "ELSET" in parameters:
            for owner, numbers in self.members(scope, "ELSET", parameters["ELSET"]):
                for block in (its := self.instances[owner]).blocks:
                    its.sets["NSET", key].append(np.unique(block.nodes[np.isin(block.numbers, numbers)]))
        elif keyword == "SURFACE":
            self.surface(scope, key, parameters.get("TYPE", "ELEMENT").upper(), body)
        elif "GENERATE" in parameters:
            for line in body.strip().splitlines():
                first, last, step = [*parse(line.replace(",", " "), np.int64).tolist(), 1][:3]
                self.room -= max((last - first) // step, 0)
                if self.room < 0:
                    raise InputError(
                        f"its sets generate far more members than it has nodes and elements, {name} up to {last:,}. "
                        "Give each range the numbers that are in use."
                    )
                instance.sets[keyword, key].append(np.arange(first, last + 1, step))
        else:
            for owner, numbers in self.members(scope, keyword, body):
                self.instances[owner].sets[keyword, key].append(numbers)

    def members(self, scope: str, kind: str, text: str) -> list[tuple[str, Array]]:
        """The instances and numbers of a list of numbers and sets, which may be written instance.item."""
        if not re.search(r"[^\d\s,]", text):
            return [(scope, parse(text.replace(",", " "), np.int64))]
        found = []
        for item in filter(None, (item.strip().replace('"', "").upper() for item in _items(text))):
            owner, _, rest = item.partition(".")
            owner, item = (owner, rest) if rest and owner in self.instances else (scope, item)
            if item.isdigit():
                found.append((owner, np.array([int(item)])))
                continue
            owners = [owner] if owner else list(self.instances)  # an assembly's set spans instances
            if not (owners := [other for other in owners if self.instances[other].sets.get((kind, item))]):
                self.notes.append(f"The set {item} is used, but holds nothing that was read.")
            found += [
                (other, np.unique(np.concatenate(self.instances[other].sets[kind, item]))) for other in owners
            ]
        return found

    def combine(self, scope: str, key: str, operation: str, body: str) -> None:
        """Surfaces of faces and of nodes, each kind on its own."""
        names = [item.strip().strip('"').upper() for item in _items(body) if item.strip()]
        join: Any = {"INTERSECTION": np.intersect1d, "DIFFERENCE": np.setdiff1d}.get(operation, np.union1d)
        for owner, instance in self.instances.items():
            local = [name.removeprefix(f"{owner}.") for name in names] if scope in ("", owner) else []
            faces = sorted({face for name, face, _ in instance.faces if name in local})
            if join is not np.union1d and faces[:1] == [0]:
                self.warnings.append(
                    f"Surface {self.names.get(key, key)} combines free faces, and is left out."
                )
                continue
            for face in faces:
                parts = [
                    [m for name, f, m in instance.faces if (name, f) == (wanted, face)] for wanted in local
                ]
                instance.faces.append((key, face, reduce(join, map(_joined, parts))))
            if any(nodes := [instance.sets.get(("NSET", name), []) for name in local]) and not faces:
                instance.sets["NSET", key].append(reduce(join, map(_joined, nodes)))

    def surface(self, scope: str, key: str, kind: str, body: str) -> None:
        if kind not in ("NODE", "ELEMENT"):  # an analytical surface
            return
        items = defaultdict(list)
        for line in body.strip().splitlines():
            item, face, *_ = *_items(line), "", ""
            items[face.strip(" ,\t").upper() if kind == "ELEMENT" else ""].append(item)
        for face, listed in items.items():
            for owner, numbers in self.members(
                scope, "NSET" if kind == "NODE" else "ELSET", ",".join(listed)
            ):
                if kind == "NODE":
                    self.instances[owner].sets["NSET", key].append(numbers)
                elif re.fullmatch(r"([SE]\d)?", face):
                    self.instances[owner].faces.append((key, int(face[1:] or 0), numbers))
                else:
                    self.notes.append(f"The faces {face} of surface {self.names.get(key, key)} are left out.")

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
                    places = nodes.find(members)
                    node_sets[self.names[key]].append(first + places[places >= 0])
            for block in instance.blocks:
                block.nodes = block.nodes + first
                for (kind, key), members in named.items():
                    if kind == "ELSET" and len(rows := np.flatnonzero(np.isin(block.numbers, members))):
                        block.groups[Label(self.names[key])] = rows
                blocks.append(block)
            blocks += self.surfaces(instance)
            first += len(numbers)
        found = {label.name for block in blocks for label, rows in block.groups.items() if len(rows)}
        for name in self.names.values():  # those that hold nothing are named in a note later
            if name not in found and name not in node_sets:
                node_sets[name].append(np.zeros(0, dtype=int))
        return RawMesh(
            np.vstack([np.zeros((0, 3)), *(points for instance in instances for points in instance.points)]),
            blocks,
            np.concatenate([np.zeros(0, dtype=np.int64), *(n for i in instances for n in i.numbers)]),
            {name: np.concatenate(parts) for name, parts in node_sets.items()},
            precision=1e-7,
            has_structures=True,
            notes=self.notes,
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
