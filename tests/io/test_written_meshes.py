"""Drawn meshes go through the formats' own writers, and must come back with their measures and their groups.

Gmsh, Netgen and VTK come with the extra `writers`. Gmsh's wheel needs Debian's libglu1-mesa and some X libraries.
"""

import itertools
import math
import random
import signal

import meshio
import numpy as np
import pytest

from fevar.errors import InputError
from fevar.fem.topology import pair_keys
from fevar.io.meshes import read_mesh

pytestmark = pytest.mark.writers

AWKWARD = [
    "port #1",
    "port #2",
    "50% span",
    "a, b",
    "x=0",
    "left side",
    "Größe",
    "points",
    "7",
    "a//b",
    "top.1",
    "$x",
]


def measures(path):
    """The mesh, and the sizes of its regions and of its boundaries."""
    mesh = read_mesh(path)
    summary = mesh.summary()
    return mesh, summary["regions"], summary["boundaries"]


def greatest_bend(mesh):
    return 0.0 if mesh.bends is None else np.linalg.norm(mesh.bends.offsets, axis=1).max()


def middles(mesh, facets):
    """Of the edges that join the first two corners of these facets."""
    keys = mesh.bends.keys
    wanted = pair_keys(facets[:, 0], facets[:, 1])
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    offsets = mesh.bends.offsets[places] * (keys[places] == wanted)[:, None]
    return mesh.points[facets[:, :2]].mean(axis=1) + offsets


@pytest.fixture
def gmsh():
    import gmsh

    gmsh.initialize(interruptible=False)
    if hasattr(signal, "SIGPIPE"):  # Gmsh resets it, and a broken pipe in a later test would end the process
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


def gmsh_block(gmsh, shape, sizes, names):
    """A block of this shape of cells. Its region, its side x = 0 and its side y = 0 have these names."""
    occ, dimension = gmsh.model.occ, 2 if shape in ("triangle", "quad") else 3
    occ.addRectangle(0, 0, 0, *sizes[:2])
    if dimension == 3:
        layers = {} if shape == "tetra" else {"numElements": [2], "recombine": True}
        occ.extrude([(2, 1)], 0, 0, sizes[2], **layers)
    occ.synchronize()
    if shape in ("quad", "hexahedron"):
        gmsh.model.mesh.setTransfiniteSurface(1)
        gmsh.model.mesh.setRecombine(2, 1)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1.5)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 1.5)
    gmsh.model.addPhysicalGroup(dimension, [1], 11, names[0])
    for axis, name in enumerate(names[1:]):
        box = [-1e-3] * 3 + [1e-3 if k == axis else 9 for k in range(3)]
        sides = gmsh.model.getEntitiesInBoundingBox(*box, dimension - 1)
        gmsh.model.addPhysicalGroup(dimension - 1, [tag for _, tag in sides], 12 + axis, name)
    gmsh.model.mesh.generate(dimension)
    volume = math.prod(sizes[:dimension])
    return {names[0]: volume}, {names[1]: volume / sizes[0], names[2]: volume / sizes[1]}


def drawn(seed):
    draw = random.Random(str(seed))
    return [round(draw.uniform(2, 4), 2) for _ in range(3)], draw.sample(AWKWARD, 3)


SHAPES = {
    "triangle": 10,
    "quad": 10,
    "tetra": 7,
    "wedge": 9,
    "hexahedron": 9,
}  # Gmsh is slow on higher tetrahedra


@pytest.mark.parametrize("is_incomplete", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_gmsh_keeps_straight_edges_straight_at_every_order(shape, is_incomplete, gmsh, tmp_path):
    regions, boundaries = gmsh_block(gmsh, shape, *drawn(shape))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", is_incomplete)
    forms = itertools.cycle([(4.1, 0), (2.2, 0), (4.1, 1), (2.2, 1)])
    for order, (version, is_binary) in zip(range(1, SHAPES[shape] + 1), forms):
        gmsh.model.mesh.setOrder(order)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", is_binary)
        gmsh.write(str(tmp_path / "a.msh"))
        mesh, *groups = measures(tmp_path / "a.msh")
        assert groups == [pytest.approx(regions), pytest.approx(boundaries)], order
        assert (greatest_bend(mesh), mesh.warnings) == (pytest.approx(0, abs=1e-9), ()), order


@pytest.mark.parametrize("is_incomplete", [False, True])
@pytest.mark.parametrize("is_recombined", [False, True])
def test_gmsh_keeps_a_circle_round_at_every_order(is_recombined, is_incomplete, gmsh, tmp_path):
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    options = {"MeshSizeMin": 0.6, "MeshSizeMax": 0.6, "RecombineAll": is_recombined}
    for name, value in (options | {"SecondOrderIncomplete": is_incomplete}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(2)
    for order in range(2, 11):
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(tmp_path / "a.msh"))
        mesh = read_mesh(tmp_path / "a.msh")
        assert np.linalg.norm(middles(mesh, mesh.boundary), axis=1) == pytest.approx(1, abs=2e-4), order


# Gmsh's other formats → the shapes and orders that it writes there in a way that the format does not know.
EXPORTS = {
    "inp": [("wedge", 2)],
    "unv": [],
    "med": [],
    "vtk": [],
    "bdf": [],
    "mesh": [("wedge", 1), ("wedge", 2)],
}
EXPORTS["su2"] = [(shape, 2) for shape in SHAPES]
CELLS = [(shape, order) for shape in SHAPES for order in (1, 2)] + [
    ("triangle", 3),
    ("quad", 3),
    ("tetra", 3),
]


@pytest.mark.parametrize(("shape", "order"), CELLS)
@pytest.mark.parametrize("suffix", EXPORTS)
def test_gmsh_exports(suffix, shape, order, gmsh, tmp_path):
    """Some of its writers change the names. Cells that a format lacks may be refused, but never be misread."""
    regions, boundaries = gmsh_block(gmsh, shape, *drawn((suffix, shape, order)))
    gmsh.model.mesh.setOrder(order)
    gmsh.option.setNumber("Mesh.SaveGroupsOfNodes", suffix == "inp")
    gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
    gmsh.write(str(tmp_path / f"a.{suffix}"))
    try:
        mesh, _, found = measures(tmp_path / f"a.{suffix}")
    except InputError as error:
        assert order == 3 or (shape, order) in EXPORTS[suffix], error
        assert "cut off" not in str(error)
        return
    assert mesh.volumes.sum() == pytest.approx(sum(regions.values()), rel=1e-4)
    assert greatest_bend(mesh) < 1e-4
    for name, size in boundaries.items():
        assert any(other == pytest.approx(size, rel=1e-4) for other in found.values()), (name, found)


@pytest.mark.parametrize("is_second_order", [False, True])
@pytest.mark.parametrize("kind", ["plane", "flat in space", "solid"])
@pytest.mark.parametrize("seed", range(4))
def test_netgen(seed, kind, is_second_order, tmp_path):
    from netgen import occ

    sizes, names = drawn(seed)
    is_solid = kind == "solid"
    shape = occ.Box((0, 0, 0), tuple(sizes)) if is_solid else occ.WorkPlane().Rectangle(*sizes[:2]).Face()
    bodies, sides = (shape.solids, shape.faces) if is_solid else (shape.faces, shape.edges)
    bodies.name, sides.Min(occ.X).name, sides.Min(occ.Y).name = names
    shape.vertices.Max(occ.X + occ.Y + occ.Z).name = "far corner"
    sides.Max(occ.X).Identify(sides.Min(occ.X), "materials", occ.IdentificationType.PERIODIC)
    written = occ.OCCGeometry(shape, dim=2 if kind == "plane" else 3).GenerateMesh(maxh=1.5)
    if is_second_order:
        written.SecondOrder()
    written.Save(str(tmp_path / "a.vol"))
    mesh, regions, boundaries = measures(tmp_path / "a.vol")
    volume = math.prod(sizes[: 2 + is_solid])
    assert regions == pytest.approx({names[0]: volume})
    assert [boundaries[name] for name in names[1:]] == pytest.approx([volume / size for size in sizes[:2]])
    assert mesh.points[mesh.node_groups["far corner"][0, 0]] == pytest.approx(sizes[: 2 + is_solid])
    assert (greatest_bend(mesh), mesh.warnings) == (pytest.approx(0, abs=1e-9), ())


def vtk_grid(name, order):
    """Two by two unit cells of a type, with the tags 3 and 4."""
    import vtk
    from vtk.util.numpy_support import numpy_to_vtk

    source = vtk.vtkCellTypeSource()
    source.SetCellType(getattr(vtk, f"VTK_{name}"))
    source.SetCellOrder(order)
    source.SetBlocksDimensions(2, 2, 2)
    source.SetOutputPrecision(vtk.vtkAlgorithm.DOUBLE_PRECISION)
    source.Update()
    grid = source.GetOutput()
    tags = numpy_to_vtk(np.repeat([3, 4], grid.GetNumberOfCells() // 2).astype(np.int32), deep=True)
    tags.SetName("Material Id #1")
    grid.GetCellData().AddArray(tags)
    return grid


def vtk_written(grid, folder, way):
    import vtk

    is_xml = way % 5 < 3
    writer = vtk.vtkXMLUnstructuredGridWriter() if is_xml else vtk.vtkUnstructuredGridWriter()
    writer.SetDataMode(way % 5) if is_xml else writer.SetFileType(way % 5 - 2)
    writer.SetFileName(str(path := folder / ("a.vtu" if is_xml else "a.vtk")))
    writer.SetInputData(grid)
    writer.Write()
    return path


VTK_SHAPES = "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "WEDGE", "HEXAHEDRON"
VTK_CELLS = [(f"{kind}_{shape}", range(1, 9)) for kind in ("LAGRANGE", "BEZIER") for shape in VTK_SHAPES]
VTK_CELLS += [
    (f"{kind}{shape}", range(5))
    for kind in ("", "QUADRATIC_")
    for shape in ("TRIANGLE", "QUAD", "TETRA", "WEDGE", "PYRAMID", "HEXAHEDRON")
]


@pytest.mark.parametrize(("name", "orders"), VTK_CELLS)
def test_vtk(name, orders, tmp_path):
    for order in orders:
        mesh, regions, _ = measures(vtk_written(vtk_grid(name, order), tmp_path, order))
        assert regions == pytest.approx(dict.fromkeys("34", 2 ** (mesh.dimension - 1)), rel=1e-5), order
        assert (greatest_bend(mesh), mesh.warnings) == (pytest.approx(0, abs=1e-4), ()), order


@pytest.mark.parametrize("order", [2, 3, 6])
@pytest.mark.parametrize("name", ["LAGRANGE_TRIANGLE", "BEZIER_TRIANGLE", "BEZIER_QUADRILATERAL"])
def test_vtk_curves_have_their_middles_where_vtk_has_them(name, order, tmp_path):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    grid = vtk_grid(name, order)
    points = vtk_to_numpy(grid.GetPoints().GetData())
    points[:, 1] += 0.1 * points[:, 0] ** 2
    mesh = read_mesh(vtk_written(grid, tmp_path, 1))
    cell, middle = grid.GetCell(0), [0.0] * 3
    cell.EvaluateLocation(vtk.reference(0), [0.5, 0, 0], middle, [0.0] * cell.GetNumberOfPoints())
    assert np.linalg.norm(middles(mesh, mesh.boundary) - middle[:2], axis=1).min() < 1e-9


@pytest.mark.parametrize(
    "suffix", ["inp", "med", "vtu", "vtk", "xdmf", "msh", "mesh", "bdf", "mdpa", "vol", "avs"]
)
@pytest.mark.parametrize("shape", ["triangle", "quad", "tetra", "hexahedron"])
def test_meshio(shape, suffix, gmsh, tmp_path):
    regions, _ = gmsh_block(gmsh, shape, *drawn((shape, suffix)))
    gmsh.write(str(tmp_path / "source.msh"))
    source = meshio.read(tmp_path / "source.msh")
    mesh = meshio.Mesh(source.points, [(shape, source.cells_dict[shape])])
    mesh.write(tmp_path / f"a.{suffix}", file_format={"msh": "gmsh"}.get(suffix))
    assert read_mesh(tmp_path / f"a.{suffix}").volumes.sum() == pytest.approx(sum(regions.values()), rel=1e-5)
