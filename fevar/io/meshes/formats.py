"""Which reader a file needs, judged by its content and then by its name."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np

from fevar.errors import InputError
from fevar.io.meshes.content import content
from fevar.io.meshes.gmsh import read_gmsh
from fevar.io.meshes.raw import EXPORT_AGAIN, RawMesh, cut_off

# Format → its module and reader, which load on demand; its extensions; and how its content starts.
_FORMATS = {
    "Gmsh": ("", ".msh .msh2 .msh4", rb"(\$Comments(?s:.*?))?\$MeshFormat"),
    "VTK": ("vtk.read_vtk", ".vtk", rb"# vtk DataFile"),
    "VTU": ("vtu.read_vtu", ".vtu .vtp .pvtu", rb"(?=<)(?s:.*?)<VTKFile"),
    "XDMF": ("xdmf.read_xdmf", ".xdmf .xmf", rb"(?=<)(?s:.*?)<Xdmf"),
    "ANSYS": ("ansys.read_ansys", "", rb"\(\s*\d+[\s(]"),
    "Abaqus": ("abaqus.read_abaqus", ".inp", None),
    "Nastran": ("nastran.read_nastran", ".bdf .nas .fem .dat", None),
    "Medit": ("medit.read_medit", ".mesh .meshb", rb"MeshVersionFormatted"),
    "MED": ("med.read_med", ".med .rmed", None),
    "STL": ("surfaces.read_stl", ".stl", None),
    "OBJ": ("surfaces.read_obj", ".obj", None),
    "PLY": ("surfaces.read_ply", ".ply", rb"ply\s"),
    "OFF": ("surfaces.read_off", ".off", rb"[CN]*OFF\s"),
}
_GEOMETRY = "Mesh it first, for example with `gmsh -2 FILE` or `gmsh -3 FILE`, and give the .msh file."
_NO_MESHES = {
    rb"(?i:<!doctype html|<html)": "it is a web page, not a mesh. Download the raw file instead.",
    rb"PK\x03\x04": "it is a zip archive. Unpack it, and give the mesh inside.",
    rb"\$NOD\s": "MSH version 1 is not supported. Save as version 4.1 or 2.2.",
    rb"MFEM ": "MFEM's own format is not supported. Save the mesh as VTK.",
    rb"ISO-10303|DBRep_|CASCADE Topology": f"it is a CAD geometry, not a mesh. {_GEOMETRY}",
}
_SCRIPT = rb"(?m)^[ \t]*(SetFactory|Point|Line|Circle|Rectangle|Disk|Box|Sphere|Physical \w+) ?\(|^Merge \""


def read_raw(path: Path) -> RawMesh:
    data = content(path)
    name = _format(path, data[:4096].lstrip())
    try:
        with np.errstate(all="ignore"):
            if name == "Gmsh":
                return read_gmsh(data)
            module, reader = _FORMATS[name][0].split(".")
            read = getattr(import_module(f"fevar.io.meshes.{module}"), reader)
            raw: RawMesh = read(data, path)
            return raw
    except InputError:
        raise
    except MemoryError as error:
        raise cut_off("a header claims more entries than fit in memory") from error
    except ImportError as error:
        raise InputError(f"reading {name} needs the package {error.name}. Install it with pip.") from error
    except Exception as error:  # meshio and h5py meet a damaged file with errors of every type
        detail = f" ({str(error)[:150]})" if str(error) else ""
        raise InputError(
            f"the file is cut off, damaged or no valid {name}{detail}. {EXPORT_AGAIN}"
        ) from error


def _format(path: Path, head: bytes) -> str:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    for pattern, cause in _NO_MESHES.items():
        if re.match(pattern, head):
            raise InputError(cause)
    for name, (_, _, start) in _FORMATS.items():
        if start and suffix != ".stl" and re.match(start, head):  # a binary STL may start with anything
            return name
    if suffix in (".geo", ".geo_unrolled") or re.search(_SCRIPT, head):
        raise InputError(f"it is a .geo script, not a mesh. {_GEOMETRY}")
    if suffix in (".h5", ".pvd"):
        raise InputError(f"it is no mesh by itself. Give the {'.xdmf' if suffix == '.h5' else '.vtu'} file.")
    for name, (_, suffixes, _) in _FORMATS.items():
        if suffix in suffixes.split():
            if name == "Gmsh":
                raise cut_off("it starts neither as a Gmsh file ($MeshFormat) nor as an ANSYS one")
            return name
    known = ", ".join(suffixes.split()[0] for _, suffixes, _ in _FORMATS.values() if suffixes)
    raise InputError(f"its format is not known. Save the mesh as one of {known}.")
