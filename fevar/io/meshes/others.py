"""The formats that go through meshio as they are, with a check of what its readers are known to skip."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np

from fevar.errors import InputError
from fevar.io.meshes.guarded import meshio_messages, on_disk
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import RawMesh, cut_off


def read_tecplot(data: bytes, path: Path) -> RawMesh:
    zones = re.findall(rb"(?im)^\s*ZONE\b", data)
    if len(zones) != 1 or not re.search(rb"(?i)\b(F|ZONETYPE)\s*=\s*FE", data):
        raise InputError(
            "of Tecplot's files, those with one finite-element zone are read. Open it in ParaView, merge its "
            "blocks, and save it as .vtu."
        )
    nodes, cells = (
        int(re.findall(rb"(?i)\b(?:%b)\s*=\s*(\d+)" % key, data)[0]) for key in (b"N|NODES", b"E|ELEMENTS")
    )
    if len(data.split()) < 2 * (nodes + cells):
        raise cut_off(f"its zone claims {nodes:,} nodes and {cells:,} cells, which it does not hold")
    # meshio would wait for ever for numbers that are missing; a word ends that.
    try:
        return _through_meshio("tecplot", data + b"\nend\n", path)
    except ValueError as error:
        if "'end'" in str(error):
            raise cut_off("it ends in the middle of its zone") from error
        raise


def read_cgns(data: bytes, path: Path) -> RawMesh:
    """meshio reads only what it has written itself: one section of tetrahedra."""
    if data.startswith(b"\x89HDF") and b"CGNSLibraryVersion" not in data:
        return _through_meshio("cgns", data, path)
    raise InputError("it is a CGNS file, which is not read. Convert it with `gmsh FILE -0 -o mesh.msh`.")


def read_by_meshio(data: bytes, path: Path) -> RawMesh:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return _through_meshio(
        {".f3grid": "flac3d", ".post": "permas", ".dato": "permas"}.get(suffix, suffix[1:]), data, path
    )


def _through_meshio(name: str, data: bytes, path: Path) -> RawMesh:
    """The copy keeps all suffixes, by which some readers tell their dialects."""
    suffixes = "".join(Path(path.name.lower().removesuffix(".gz")).suffixes[-2:])
    with on_disk(data, suffixes) as copy, meshio_messages() as messages:
        mesh = import_module(f"meshio.{name}").read(str(copy))
    if name == "flac3d":  # its sets count the cells through all blocks, and are called kind:name:slot
        starts = np.cumsum([0, *map(len, mesh.cells)])
        sets = {
            key: [rows - start for rows, start in zip(parts, starts)] for key, parts in mesh.cell_sets.items()
        }
        names = [key.partition(":")[2].rpartition(":")[0] for key in sets]
        mesh.cell_sets = {
            short if names.count(short) == 1 else key: sets[key] for short, key in zip(names, sets)
        }
        mesh.cell_data = {}
    raw = from_meshio(mesh)
    raw.warnings += [f"meshio says: {message}" for message in messages]
    raw.open_ended = name in ("flac3d", "permas") and not data[-1:].isspace()
    return raw
