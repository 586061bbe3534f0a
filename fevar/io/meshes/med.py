"""Salome's MED as a meshio mesh. meshio's reader fails on accents, bare families and several cell types."""

import io
from pathlib import Path
from typing import Any

import h5py
import meshio
import numpy as np

from fevar.arrays import Array
from fevar.io.meshes.numbers import stored
from fevar.io.meshes.objects import from_meshio, unsupported
from fevar.io.meshes.raw import RawMesh
from fevar.io.text import decode

_TYPES = {"PO1": "vertex", "SE": "line", "TR": "triangle", "QU": "quad", "TE4": "tetra", "T10": "tetra"}
_TYPES |= {"HE8": "hexahedron", "H2": "hexahedron", "PY5": "pyramid", "P13": "pyramid"}
_TYPES |= {"PE6": "wedge", "P15": "wedge", "P18": "wedge"}


def read_med(data: bytes, path: Path) -> RawMesh:
    with h5py.File(io.BytesIO(data), "r") as file:
        name, *others = file["ENS_MAA"]
        step = file["ENS_MAA"][name]
        step = step if "NOE" in step else next(iter(step.values()))
        points = _table(step["NOE"]["COO"])
        mesh = meshio.Mesh(points, [], {"point_tags": _tags(step["NOE"], len(points))}, {"cell_tags": []})
        for kind, group in step.get("MAI", {}).items():
            if not (shapes := [shape for start, shape in _TYPES.items() if kind.startswith(start)]):
                raise unsupported(kind)
            mesh.cells.append(meshio.CellBlock(shapes[0], _table(group["NOD"]) - 1))
            mesh.cell_data["cell_tags"].append(_tags(group, len(mesh.cells[-1])))
        families = step.get("FAS", file.get(f"FAS/{name}", {}))
        mesh.cell_tags, mesh.point_tags = (_families(families.get(kind, {})) for kind in ("ELEME", "NOEUD"))
    raw = from_meshio(mesh, first=1)
    if others:
        raw.notes.append(f"The file holds several meshes; {name!r} was read.")
    return raw


def _table(dataset: Any) -> Array:
    return stored(dataset).reshape(dataset.attrs["NBR"], -1, order="F")


def _tags(group: Any, count: int) -> Array:
    return stored(group["FAM"]).reshape(count) if "FAM" in group else np.zeros(count, dtype=int)


def _families(families: Any) -> dict[int, list[str]]:
    """A family's number → the names of its groups."""
    return {
        int(family.attrs["NUM"]): [
            decode(np.asarray(row).tobytes().partition(b"\0")[0]).strip()
            for row in stored(family["GRO"]["NOM"])
        ]
        for family in families.values()
        if "GRO" in family
    }
