"""What each format allows beyond the plain square."""

import struct
import zlib

import meshio
import numpy as np
import pytest

from fevar.errors import InputError
from fevar.io.meshes import read_mesh

CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]], dtype=float)


@pytest.fixture
def read(tmp_path):
    def summary(name, data):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        mesh = read_mesh(tmp_path / name)
        found = mesh.summary()
        groups = found["boundaries"] | {f"region {name}": size for name, size in found["regions"].items()}
        return pytest.approx({"all": found["measure"], "rim": found["boundary_measure"], **groups})

    return summary


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22"}),
        ("a.vtu", {"compression": "lzma"}),
        ("a.vtu", {"compression": None}),
        ("a.vtk", {}),
        ("a.vtk", {"file_format": "vtk42"}),
        ("a.xdmf", {}),
        ("a.xdmf", {"data_format": "Binary"}),
        ("a.mesh", {}),
        ("a.meshb", {}),
    ],
)
def test_solids_keep_their_tags(name, options, tmp_path):
    cells = [("wedge", [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]), ("quad", [[0, 1, 5, 4]])]
    tags = {"gmsh:physical": [[1, 2], [7]]}
    meshio.write(tmp_path / name, meshio.Mesh(CUBE, cells, cell_data=tags), **options)
    summary = read_mesh(tmp_path / name).summary()
    assert summary["regions"] == pytest.approx({"1": 0.5, "2": 0.5})
    assert summary["boundaries"] == pytest.approx({"7": 1})


def test_result_fields_are_no_groups(tmp_path):
    flags = {
        name: [np.array([0, 1], dtype=np.uint8)] for name in ("cheeger_set", "contact_set", "plug", "state")
    }
    for fields in (flags | {"stress": [[1.0, 2.0]]}, {"plug": flags["plug"]}):
        given = meshio.Mesh(CUBE[:4], [("triangle", [[0, 1, 2], [0, 2, 3]])], {"state": [0, 1, 2, 1]}, fields)
        given.write(tmp_path / "solution.vtu")
        mesh = read_mesh(tmp_path / "solution.vtu")
        assert (mesh.regions, mesh.boundaries, mesh.notes) == ({}, {}, ())


@pytest.mark.parametrize("order", "<>")
def test_binary_gmsh_4_0_in_either_byte_order(order, read):
    def section(name, layout, *values):
        return b"$%b\n%b\n$End%b\n" % (name, struct.pack(order + layout, *values), name)

    nodes = [value for k, point in enumerate(CUBE[:4]) for value in (10 * k + 5, *point)]
    data = b"$MeshFormat\n4 1 8\n" + struct.pack(order + "i", 1) + b"\n$EndMeshFormat\n"
    data += section(b"Entities", "4Qi6dQiQ", 0, 0, 1, 0, 3, *[0] * 6, 1, 9, 0)
    data += section(b"Nodes", "2Q3iQ" + "i3d" * 4, 1, 4, 3, 2, 0, 4, *nodes)
    data += section(b"Elements", "2Q3iQ5i", 1, 1, 3, 2, 3, 1, 1, 5, 15, 25, 35)
    assert read("a.msh", data) == {"all": 1, "rim": 4, "region 9": 1}


@pytest.mark.parametrize("compressed", [False, True])
def test_raw_appended_vtu(compressed, read):
    arrays, items, appended = (
        [CUBE, np.array([0, 1, 3, 2, 4, 5, 7, 6]), np.array([8]), np.array([11])],
        [],
        b"",
    )
    for name, values in zip(["Points", "connectivity", "offsets", "types"], arrays):
        items.append(f'<DataArray type="Int64" Name="{name}" format="appended" offset="{len(appended)}  "/>')
        data = values.astype("<i8").tobytes()
        packed = zlib.compress(data)
        header = [1, len(data), len(data), len(packed)] if compressed else [len(data)]
        appended += np.array(header, "<u4").tobytes() + (packed if compressed else data)
    compressor = 'compressor="vtkZLibDataCompressor"' * compressed
    text = f"""<VTKFile type="UnstructuredGrid" {compressor}><UnstructuredGrid>
        <Piece NumberOfPoints="8" NumberOfCells="1"><Points>{items[0]}</Points>
        <Cells>{"".join(items[1:])}</Cells></Piece></UnstructuredGrid><AppendedData encoding="raw">_"""
    assert read("a.vtu", text.encode() + appended + b"</AppendedData></VTKFile>") == {"all": 1, "rim": 6}


def test_the_files_of_a_parallel_vtu_are_joined(read, tmp_path):
    for k in range(2):
        meshio.Mesh(CUBE + np.array([k, 0, 0]), [("hexahedron", [range(8)])]).write(tmp_path / f"{k}.vtu")
    text = '<VTKFile type="PUnstructuredGrid"><P><Piece Source="0.vtu"/><Piece Source="1.vtu"/></P></VTKFile>'
    assert read("a.pvtu", text) == {"all": 2, "rim": 10}


def test_polydata_with_strips_lines_and_normals(read):
    text = """# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n0 0 0 1 0 0 0 1 0 1 1 0
        TRIANGLE_STRIPS 1 5\n4 0 1 2 3\nLINES 1 4\n3 0 1 3
        CELL_DATA 2\nNORMALS n float\n0 0 1 0 0 1\nSCALARS Material%20Id int\nLOOKUP_TABLE default\n4 5\n"""
    assert read("a.vtk", text) == {"all": 1, "rim": 4, "4": 2, "region 5": 1}


def test_xdmf_with_a_grid_of_facet_tags(read):
    text = """<Xdmf Version="3.0"><Domain><Grid><Topology TopologyType="quadrilateral">
        <DataItem Dimensions="1 4" NumberType="Int">0 1 2 3</DataItem></Topology>
        <Geometry GeometryType="XY"><DataItem Dimensions="4 2">0 0 2 0 2 1 0 1</DataItem></Geometry></Grid>
        <Grid><Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>
        <Topology TopologyType="PolyLine" NodesPerElement="2">
        <DataItem Dimensions="2 2" NumberType="Int">0 1 1 2</DataItem></Topology>
        <Attribute Name="facet_tags" Center="Cell"><DataItem Dimensions="2 1" NumberType="Int">3 4</DataItem>
        </Attribute></Grid></Domain></Xdmf>"""
    assert read("a.xdmf", text) == {"all": 2, "rim": 6, "3": 2, "4": 1}


def test_abaqus_instances_sets_and_surfaces(read, tmp_path):
    nodes = "".join(f"{k + 1}, {x}, {2 * y}, {3 * z}\n" for k, (x, y, z) in enumerate(CUBE))
    (tmp_path / "nodes.inp").write_text("*Node\n" + nodes)
    text = """*Heading\n** a comment\n*Part, name=Brick\n*Include, input=nodes.inp
        *Element, type=C3D8R\n1, 1, 2, 3, 4,\n5, 6, 7, 8
        *Nset, nset=All, generate\n1, 8, 1\n*Elset, elset=All, generate\n1, 1\n*End Part
        *Assembly, name=Assembly
        *Instance, name=A, part=Brick\n*End Instance
        *Instance, name=B, part=BRICK\n5., 0., 0.\n5., 0., 0., 5., 0., 1., 90.\n*End Instance
        *Nset, nset="Foot A", instance=A, generate\n1, 4
        *Elset, elset=_Side, internal, instance=A\n1,\n*Elset, elset=_Side, internal, instance=B\n1,
        *Elset, elset=Second\nB.All
        *Surface, type=ELEMENT, name=Side\n_Side, S4\n*Surface, name=Skin\nsecond,
        *End Assembly\n*Step\n*Node Output\nU\n*End Step\n"""
    groups = {"Foot A": 2, "Side": 12, "Skin": 22, "region All": 12, "region Second": 6}
    assert read("a.inp", text) == {"all": 12, "rim": 44, **groups}
    assert read_mesh(tmp_path / "a.inp").points[8:].min(axis=0) == pytest.approx([3, 0, 0])


def test_nastran_mixes_its_three_field_formats(read):
    def fixed(width, name, *fields):
        return name.ljust(8) + "".join(str(field).rjust(width) for field in fields)

    lines = [
        "SOL 101",
        "CEND",
        "BEGIN BULK",
        "grid,1,,0.,,0. $ a comment",
        fixed(8, "GRID", 2, "", ".2+1", "0."),
    ]
    lines += [fixed(16, "GRID*", 30, "", "2.D0", "10.-1"), fixed(16, "*", "0."), "GRID\t4\t\t0.\t1.\t0."]
    lines += [
        fixed(16, "CTRIA3*", 1, 7, 1, 2),
        fixed(16, "*", 30),
        "CTRIA3,2,8,1,30,4,45.,,,+A",
        "+A,,,.1,.1,.1",
    ]
    text = "\n".join([*lines, "ENDDATA"])
    assert read("a.bdf", text) == {"all": 2, "rim": 6, "region 7": 1, "region 8": 1}
    with pytest.raises(InputError, match="three points of coordinate system 5 lie on one line"):
        read("a.bdf", text.replace("grid,1,,", "CORD2C,5\ngrid,1,5,"))


def test_fluent_cells_are_built_from_their_faces(read):
    text = """(0 "a square and a triangle")\n(2 2)\n(10 (0 1 5 0 2))\n(12 (0 1 2 0))\n(13 (0 1 6 0))
        (10 (1 1 5 1 2)(\n0 0\n1 0\n1 1\n0 1\n1 2\n))\n(12 (2 1 2 1 0)(\n3 1\n))
        (13 (3 1 1 2 2)(\n3 4 1 2\n))\n(13 (a 2 3 3 2)(\n2 3 1 0\n3 5 2 0\n))
        (13 (b 4 6 3 0)\n(\n2 1 2 1 0\n2 4 1 1 0\n2 5 4 2 0\n))
        (45 (2 fluid water)())\n(45 (10 wall right)())\n"""
    expected = {"all": 1.5, "rim": 4 + 2**0.5, "right": 2, "11": 2 + 2**0.5, "region water": 1.5}
    assert read("a.msh", text) == expected


def test_obj_groups_colours_and_relative_numbers(read):
    text = "v 0 0 0 1 1 1\nv 1 0 0 1 1 1\nv 1 1 0\nv 0 1 0\nvn 0 0 1\n"
    text += "g a both\nf 1//1 2//1 3//1\ng both\nf -4 -2 -1\n"
    assert read("a.obj", text) == {"all": 1, "rim": 4, "region a": 0.5, "region both": 1}


def test_stl_solids_are_regions_and_rounded_corners_are_merged(read):
    def solid(name, *corners):
        vertices = "".join(f"vertex {corner} 0\n" for corner in corners)
        return f"solid {name}\nfacet normal 0 0 1\nouter loop\n{vertices}endloop\nendfacet\nendsolid {name}\n"

    text = solid("a", "0 0", "1 0", "1 1") + solid("b", "0 1e-9", "1.0000001 1", "0 1")
    assert read("a.stl", text) == {"all": 1, "rim": 4, "region a": 0.5, "region b": 0.5}


def test_coloured_polygons_in_off_and_ply(read):
    assert read("a.off", "OFF\n# a\n4  1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3 9 9 9\n") == {
        "all": 1,
        "rim": 4,
    }
    header = b"""ply\nformat binary_big_endian 1.0\nelement vertex 4\nproperty float x\nproperty float y
        property float z\nelement face 2\nproperty list uchar int vertex_index\nproperty uchar red
        element edge 0\nproperty int a\nend_header\n"""
    body = CUBE[:4].astype(">f4").tobytes() + struct.pack(">B3iBB3iB", 3, 0, 1, 2, 9, 3, 0, 2, 3, 9)
    assert read("a.ply", header + body) == {"all": 1, "rim": 4}
