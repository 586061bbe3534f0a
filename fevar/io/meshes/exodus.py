"""Exodus II, in classic netCDF or in HDF5. meshio needs netCDF4, and reads neither side sets nor the blocks' names."""

import io
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import distinct_rows
from fevar.io.meshes.numbers import stored
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, Block, Label, MalformedError, RawMesh
from fevar.io.meshes.tables import side_blocks
from fevar.io.text import decode

_SHAPES = {
    "TRI": "triangle",
    "QUA": "quad",
    "TET": "tetra",
    "PYR": "pyramid",
    "WED": "wedge",
    "HEX": "hexahedron",
    "BAR|BEA|TRU|EDG|ROD": "line",
    "SPH|CIR|NOD": "vertex",
}
_SHELL = "SHE|TRISHELL|QUADSHELL"  # a type is told by its first three letters
_SHELLS = {
    2: "line",
    3: "triangle",
    6: "triangle",
    7: "triangle",
    4: "quad",
    8: "quad",
    9: "quad",
}  # by their nodes
_SIDES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    "pyramid": [[0, 1, 4], [1, 2, 4], [2, 3, 4], [0, 4, 3], [0, 3, 2, 1]],
    "wedge": [[0, 1, 4, 3], [1, 2, 5, 4], [0, 3, 5, 2], [0, 2, 1], [3, 4, 5]],
    "hexahedron": [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3], [0, 3, 2, 1], [4, 5, 6, 7]],
    "line": [[0, 1], [1, 0]],
    "vertex": [[0]],
}
_EDGES = {
    "triangle": 3,
    "quad": 4,
    "tetra": 6,
    "pyramid": 8,
    "wedge": 9,
    "hexahedron": 12,
    "line": 1,
    "vertex": 0,
}


def read_exodus(data: bytes, path: Path) -> RawMesh:
    arrays, types = _variables(data)
    if "coord" not in arrays and "coordx" not in arrays:
        raise InputError("it is a netCDF file, but holds no Exodus mesh. Give the file with the mesh.")
    axes = (
        arrays["coord"]
        if "coord" in arrays
        else [arrays[f"coord{a}"] for a in "xyz" if f"coord{a}" in arrays]
    )
    raw = RawMesh(np.transpose(axes), [], has_structures=True)
    raw.node_numbers = arrays.get("node_num_map", 1 + np.arange(len(raw.points))).astype(np.int64)
    first, is_shell = 1, []
    for k, label in _labels(arrays, "eb", "connect").items():
        nodes, kind = arrays[f"connect{k}"].astype(np.int64) - 1, types[f"connect{k}"].upper()
        shape = _shape(kind, nodes.shape[-1])
        if nodes.shape[1] < CORNERS[shape] + _EDGES[shape]:  # its other nodes are on faces, or in the middle
            nodes = nodes[:, : CORNERS[shape]]
        raw.blocks.append(Block(shape, nodes, first + np.arange(len(nodes)), {label: np.arange(len(nodes))}))
        first += len(nodes)
        is_shell.append(bool(re.match(_SHELL, kind)))
    for block, as_shell in zip(list(raw.blocks), is_shell):
        raw.blocks += _side_sets(arrays, block, as_shell, is_in_space=len(axes) == 3)
    for k, label in _labels(arrays, "ns", "node_ns").items():
        is_taken = any(label.name == side.name for side in _labels(arrays, "ss", "elem_ss").values())
        name = (
            f"nodeset {label.name}" if is_taken and label.name.isdigit() else label.name
        )  # each kind counts anew
        raw.node_sets[raw.new_name(name)] = arrays[f"node_ns{k}"].astype(np.int64) - 1
    if others := [kind for kind in ("edge_es", "face_fs", "elem_els") if f"{kind}1" in arrays]:
        raw.warnings.append(f"Its sets of {others[0][:4]}s are left out. Save them as blocks or side sets.")
    if re.search(r"\.\d+\.\d+$", path.name):
        raw.warnings.append("By its name, this is one piece of a decomposed mesh. Join the pieces with epu.")
    return raw


def _variables(data: bytes) -> tuple[dict[str, Array], dict[str, str]]:
    """The arrays of the mesh, and the type of each block's cells."""
    if data.startswith(b"CDF\x05"):
        raise InputError("it is netCDF in the CDF-5 form. Convert it with `nccopy -k nc4 FILE new.e`.")
    arrays, types = {}, {}
    if data.startswith(b"CDF"):
        from scipy.io import netcdf_file

        file: Any = netcdf_file(io.BytesIO(data), mmap=False)
        variables = {name: (v.data, v._attributes) for name, v in file.variables.items()}
    else:
        import h5py

        file = h5py.File(io.BytesIO(data), "r")
        variables = {name: (v, v.attrs) for name, v in file.items() if isinstance(v, h5py.Dataset)}
    with file:
        for name, (values, attributes) in variables.items():
            if not name.startswith("vals_"):  # results
                arrays[name] = np.array(stored(values), dtype=values.dtype.newbyteorder("="))
                kind = attributes.get("elem_type", "")
                types[name] = decode(kind) if isinstance(kind, bytes) else str(kind)
    return arrays, types


def _labels(arrays: dict[str, Array], kind: str, members: str) -> dict[int, Label]:
    """By their positions from 1, the blocks or sets that are not empty."""
    names = [decode(row.tobytes().partition(b"\0")[0]).strip() for row in arrays.get(f"{kind}_names", [])]
    numbers = arrays.get(f"{kind}_prop1", np.zeros(0)).tolist()
    positions = sorted(int(name[len(members) :]) for name in arrays if re.fullmatch(members + r"\d+", name))
    labels, uses = {}, Counter(numbers)
    for k in positions:
        number = int(numbers[k - 1]) if k <= len(numbers) else k
        number = k if uses[number] > 1 else number  # meshio leaves the numbers unset
        labels[k] = Label((names[k - 1] if k <= len(names) else "") or str(number), number)
    return labels


def _shape(kind: str, nodes: int) -> str:
    if re.match(_SHELL, kind) and nodes in _SHELLS:
        return _SHELLS[nodes]
    for starts, shape in _SHAPES.items():
        if re.match(starts, kind):
            return shape
    raise unsupported(kind)


def _side_sets(arrays: dict[str, Array], block: Block, is_shell: bool, is_in_space: bool) -> list[Block]:
    sets = []
    for k, label in _labels(arrays, "ss", "elem_ss").items():
        if f"side_ss{k}" not in arrays:
            raise MalformedError(f"side set {label.name!r} has no sides")
        rows = arrays[f"elem_ss{k}"].astype(np.int64) - block.numbers[0]
        is_here = (rows >= 0) & (rows < len(block.nodes))
        sets.append((label, rows[is_here], arrays[f"side_ss{k}"][is_here].astype(np.int64) - 1))
    corners = _SIDES[block.shape]
    if block.dimension == 2 and sets and (is_shell or (is_in_space and _counts_faces(block, sets))):
        corners = [list(range(len(corners)))] * 2 + corners
    return [found for label, rows, sides in sets for found in side_blocks(block, rows, sides, corners, label)]


def _counts_faces(block: Block, sets: list[tuple[Label, Array, Array]]) -> bool:
    """A shell's two faces come before its edges. Programs differ on whether a triangle in space counts them too."""
    rows = np.concatenate([rows for _, rows, _ in sets])
    sides = np.concatenate([sides for _, _, sides in sets])
    edges = len(_SIDES[block.shape])
    if block.shape != "triangle" or not len(sides) or sides.min() < 2 or sides.max() >= edges:
        return bool(sides.max(initial=0) >= edges)
    numbers = distinct_rows(block.nodes[:, _SIDES[block.shape]].reshape(-1, 2))[1]
    is_outer = (np.bincount(numbers)[numbers] == 1).reshape(-1, edges)
    return bool(is_outer[rows, sides - 2].sum() > is_outer[rows, sides].sum())
