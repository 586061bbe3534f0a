"""Salome's MED, through meshio, after what it stumbles over is taken from a copy of the file."""

import io
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import h5py
import meshio
import numpy as np

from fevar.io.meshes.guarded import quietly
from fevar.io.meshes.objects import from_meshio, unsupported
from fevar.io.meshes.raw import RawMesh
from fevar.io.text import decode

_TYPES = {"PO1": "vertex", "SE": "line", "TR": "triangle", "QU": "quad", "TE4": "tetra", "T10": "tetra"}
_TYPES |= {"HE8": "hexahedron", "H2": "hexahedron", "PY5": "pyramid", "P13": "pyramid"}
_TYPES |= {"PE6": "wedge", "P15": "wedge", "P18": "wedge"}


def read_med(data: bytes, path: Path) -> RawMesh:
    copy, notes = io.BytesIO(data), []
    with h5py.File(copy, "r+") as file:
        name, *others = file["ENS_MAA"]
        if others:
            notes.append(f"The file holds several meshes; {name!r} was read.")
        for other in others:
            del file["ENS_MAA"][other]
        file.pop("CHA", None)  # results
        mesh = file["ENS_MAA"][name]
        step = mesh if "NOE" in mesh else next(iter(mesh.values()))
        families = step["FAS"] if "FAS" in step else file.require_group("FAS").require_group(name)
        cell_tags, point_tags = (_families(families.pop(kind, {})) for kind in ("ELEME", "NOEUD"))
        # meshio lacks several of the higher orders, so the cells are taken here.
        cells, tags = [], []
        for kind, group in step.get("MAI", {}).items():
            if not (shapes := [shape for start, shape in _TYPES.items() if kind.startswith(start)]):
                raise unsupported(kind)
            nodes = group["NOD"][()].reshape(group["NOD"].attrs["NBR"], -1, order="F") - 1
            cells.append(SimpleNamespace(type=shapes[0], data=nodes))
            tags.append(group["FAM"][()] if "FAM" in group else np.zeros(len(nodes), dtype=int))
        step.pop("MAI", None)
        step.create_group("MAI")
    with quietly():
        read = meshio.med.read(copy)
    read.cells, read.cell_data = cells, {"cell_tags": tags}
    read.cell_tags, read.point_tags = cell_tags or {0: []}, point_tags
    raw = from_meshio(read, first=1)
    raw.notes += notes
    return raw


def _families(families: Any) -> dict[int, list[str]]:
    """A family's number → the names of its groups. meshio fails on accents, and on a family with none."""
    return {
        int(family.attrs["NUM"]): [
            decode(np.asarray(row).tobytes().partition(b"\0")[0]).strip() for row in family["GRO"]["NOM"][()]
        ]
        for family in families.values()
        if "GRO" in family
    }
