"""Which reader a file needs, judged by its content and then by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np

from fevar.errors import InputError
from fevar.io.meshes.content import content
from fevar.io.meshes.raw import MalformedError, RawMesh, cut_off

_HEAD = 2**14  # bytes in which a format shows itself, after any comments
_COMMENTS = rb"(?:[#%].*\s+)*+"
_INTEGERS = rb"\d+[ \t]+\d+[ \t]+\d+"
# Format → its module and reader, which load on demand; its extensions; and how its content starts.
_FORMATS = {
    "Gmsh": ("gmsh.read_gmsh", ".msh .msh2 .msh4", rb"(\$Comments(?s:.*?))?\$MeshFormat|\$NO[DE]\s"),
    "VTK": ("vtk.read_vtk", ".vtk", rb"#\s*vtk\s+DataFile"),
    "VTU": ("vtu.read_vtu", ".vtu .vtp .vti .vtr .vts .pvtu", rb"(?=<)(?s:.*?)<VTKFile"),
    "XDMF": ("xdmf.read_xdmf", ".xdmf .xmf", rb"(?=<)(?s:.*?)<Xdmf"),
    "DOLFIN XML": ("dolfin.read_dolfin", ".xml", rb"(?=<)(?s:.*?)<dolfin"),
    "ANSYS": ("ansys.read_ansys", "", rb"\(\s*\d+[\s(]"),
    "Abaqus": ("abaqus.read_abaqus", ".inp", rb"(?i:(?:\*\*.*\s+)*+\*(HEADING|NODE|PART|INCLUDE)\b)"),
    "Nastran": ("nastran.read_nastran", ".bdf .nas .fem .dat", None),
    "Exodus": ("exodus.read_exodus", ".e .exo .ex2 .exii .g .gen", rb"CDF[\x01\x02\x05]"),
    "Medit": ("medit.read_medit", ".mesh .meshb", _COMMENTS + rb"MeshVersionFormatted"),
    "MFEM": ("mfem.read_mfem", "", rb"MFEM\s"),
    "MED": ("med.read_med", ".med .rmed", None),
    "Netgen": ("netgen.read_netgen", ".vol", _COMMENTS + rb"mesh3d\s"),
    "SU2": ("su2.read_su2", ".su2", _COMMENTS + rb"(NDIME|NZONE)\s*="),
    "Triangle or TetGen": ("triangle.read_triangle", ".ele .node .edge .face .poly", None),
    "AVS UCD": (
        "ucd.read_ucd",
        ".ucd .avs",
        _COMMENTS + rb"(\d+([ \t]+\d+){4}[ \t\r]*\n|\d+\s+(data|geom|data_geom)\s+step)",
    ),
    "FreeFEM": ("freefem.read_freefem", "", _INTEGERS + rb"[ \t\r]*\n"),
    "UNV": ("unv.read_unv", ".unv .uff", rb"-1[ \t\r]*\n\s*\d+"),
    "COMSOL": ("comsol.read_comsol", ".mphtxt", rb"# (Created by COMSOL|Major & minor version)"),
    "Kratos": ("kratos.read_kratos", ".mdpa", None),
    "Tecplot": (
        "others.read_tecplot",
        ".tec",
        _COMMENTS + rb"(?i:(TITLE|VARIABLES|FILETYPE)\s*=(?s:.*?)\bZONE\s|ZONE\s)",
    ),
    "CGNS": ("others.read_cgns", "", None),
    "a format of meshio's": ("others.read_by_meshio", ".f3grid .h5m .hmf .post .dato .ugrid .wkt", None),
    "STL": ("surfaces.read_stl", ".stl", None),
    "OBJ": ("surfaces.read_obj", ".obj", None),
    "PLY": ("surfaces.read_ply", ".ply", rb"ply\s"),
    "OFF": ("surfaces.read_off", ".off", rb"[CN]*OFF\s"),
}
# These may start with anything, or with bare numbers, as other formats do.
_BY_NAME = {"STL", "Triangle or TetGen", "a format of meshio's"}
# Formats that have no fixed start, and a word that each of their files holds somewhere.
_WORDS = {
    "Abaqus": rb"\*",
    "Nastran": rb"(?i)GRID|BEGIN|INCLUDE|,|\$",
    "Kratos": rb"Begin",
    "OBJ": rb"(?m)^\s*[vf#]",
}
_GEOMETRY = "Mesh it first, for example with `gmsh -2 FILE` or `gmsh -3 FILE`, and give the .msh file."
_NO_MESHES = {
    rb"(?i:<!doctype html|<html)": "it is a web page, not a mesh. Download the raw file instead.",
    rb"PK\x03\x04": "it is a zip archive. Unpack it, and give the mesh inside.",
    rb"ISO-10303|DBRep_|CASCADE Topology": f"it is a CAD geometry, not a mesh. {_GEOMETRY}",
}
_SCRIPT = rb"(?m)^[ \t]*(SetFactory|Point|Line|Circle|Rectangle|Disk|Box|Sphere|Physical \w+) ?\(|^Merge \""
_IN_PARAVIEW = "Open it in ParaView, merge its blocks, and save it as .vtu."
_EXPORT = "Export the mesh as Nastran (.bdf) or Abaqus (.inp) from the program that made it."
# Formats that are not read: their extensions, how their content starts, and the way to convert them.
_REFUSED = {
    "an LS-DYNA deck": (".key .k .dyn", rb"(?i:(?:\$.*\s+)*+\*KEYWORD)", _EXPORT),
    "a Gambit neutral file": ("", rb"CONTROL INFO", "Export it as a Fluent .msh instead."),
    "a Femap or Patran neutral file": (".neu .pat", None, _EXPORT),
    "an ANSYS database": (".cdb .db .rst", rb"/COM,", _EXPORT),
    "an Abaqus database": (".odb .cae", None, "Write the job's input file, and give that .inp."),
    "a CalculiX result or cgx script": (
        ".frd .fbd",
        None,
        "Give the job's .inp, or the .msh of `send all abq`.",
    ),
    "a binary COMSOL file": (".mphbin .mph", None, "Export the mesh as .mphtxt."),
    "a GiD mesh": ("", _COMMENTS + rb"(?i:MESH\b.*dimension)", _EXPORT),
    "an OpenFOAM case": (".foam", rb"(?s:/\*.*?\*/\s*)?FoamFile", "Convert it with `foamToVTK`."),
    "an EnSight case": (".case .encas", None, _IN_PARAVIEW),
    "a binary Tecplot file": (".plt .szplt", rb"#!TDV", _IN_PARAVIEW),
    "a Plot3D grid": (".p3d .xyz", None, _IN_PARAVIEW),
    "a VTK collection or VTKHDF file": (".vtm .vtpc .vtkhdf", None, _IN_PARAVIEW),
    "a libMesh file": (".xda .xdr", None, "Convert it with libMesh's meshtool to Exodus (.e)."),
    "a Salome study": (".hdf", None, "Export the mesh as .med."),
    "a drawing or a scene": (
        ".svg .dxf .gltf .glb .3mf .fbx",
        None,
        "Export it as STEP, and mesh that with Gmsh.",
    ),
}


def read_raw(path: Path) -> RawMesh:
    data = content(path)
    name = format_of(path, data)
    with explained(name, data):
        module, reader = _FORMATS[name][0].split(".")
        raw: RawMesh = getattr(import_module(f"fevar.io.meshes.{module}"), reader)(data, path)
        return raw


@contextmanager
def explained(name: str, data: bytes) -> Iterator[None]:
    """Whatever goes wrong in reading these data in this format becomes an `InputError`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError as error:
        raise cut_off("a header claims more entries than fit in memory") from error
    except ImportError as error:
        raise InputError(f"reading {name} needs the package {error.name}. Install it with pip.") from error
    except Exception as error:  # meshio and h5py meet what they do not expect with errors of every type
        if isinstance(error, InputError) and not isinstance(error, MalformedError):
            raise
        detail = str(error)[:150] or type(error).__name__
        if _seems_cut_off(data, error):
            raise cut_off(f"it could not be read as {name} ({detail})") from error
        raise InputError(
            f"it could not be read as {name} ({detail}). If it opens in its own program, it uses a feature that fevar "
            "lacks: export it in another format. If not, it is damaged."
        ) from error


def _seems_cut_off(data: bytes, error: Exception) -> bool:
    """XML and HDF5 know where they must end. Other binary data tell nothing, and a text ends with its line."""
    if isinstance(error, ParseError):
        return any(words in str(error) for words in ("no element found", "unclosed", "partial character"))
    if data.startswith(b"\x89HDF") or data.lstrip().startswith(b"<"):
        return "truncated" in str(error)
    return not data[-1:].isspace() or b"\0" in data


def format_of(path: Path, data: bytes) -> str:
    suffix, head = Path(path.name.lower().removesuffix(".gz")).suffix, data[:_HEAD].lstrip()
    by_name = next((name for name, (_, suffixes, _) in _FORMATS.items() if suffix in suffixes.split()), None)
    refused = [kind for kind, (_, start, _) in _REFUSED.items() if start and re.match(start, head)]
    refused += [kind for kind, (suffixes, _, _) in _REFUSED.items() if suffix in suffixes.split()]
    if refused and by_name not in _BY_NAME:
        raise InputError(f"it is {refused[0]}, which is not read. {_REFUSED[refused[0]][2]}")
    for pattern, cause in _NO_MESHES.items():
        if re.match(pattern, head):
            raise InputError(cause)
    for name, (_, _, start) in _FORMATS.items():
        if start and by_name not in _BY_NAME and re.match(start, head):
            return name
    if suffix in (".geo", ".geo_unrolled") or re.search(_SCRIPT, head):
        raise InputError(f"it is a .geo script, not a mesh. {_GEOMETRY}")
    if suffix == ".cgns" or (head.startswith(b"\x89HDF") and b"num_el_blk" in data):
        return "CGNS" if suffix == ".cgns" else "Exodus"
    if suffix in (".h5", ".pvd"):
        raise InputError(f"it is no mesh by itself. Give the {'.xdmf' if suffix == '.h5' else '.vtu'} file.")
    if by_name == "Gmsh":
        raise InputError(
            "it starts as none of the formats that end in .msh: Gmsh ($MeshFormat), ANSYS Fluent, FreeFEM and "
            "CalculiX. Its beginning may be cut off. Export it again, in one of those."
        )
    if by_name is None:
        known = ", ".join(suffixes.split()[0] for _, suffixes, _ in _FORMATS.values() if suffixes)
        raise InputError(f"its format is not known. Save the mesh as one of {known}.")
    if not re.search(_WORDS.get(by_name, b""), data):
        raise InputError(
            f"it is named as files of {by_name} are, but has none of their keywords. Save it as .msh or .vtu."
        )
    return by_name
