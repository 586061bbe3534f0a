"""A name is text, and two groups never merge or vanish without a word."""

from pathlib import Path

import pytest

from fevar.io.meshes import read_mesh

FOREIGN = Path(__file__).parents[1] / "meshes" / "foreign"
ABAQUS = "*NODE\n1,0,0\n2,2,0\n3,2,1\n4,0,1\n*ELEMENT,TYPE=CPE4\n1,1,2,3,4\n"
KRATOS = "Begin Nodes\n1 0 0 0\n2 2 0 0\n3 2 1 {}\n4 0 1 0\n5 1 0 0\nEnd Nodes\n"


@pytest.fixture
def read(tmp_path):
    def found(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        mesh = read_mesh(tmp_path / name)
        return mesh, mesh.summary()["boundaries"], " ".join([*mesh.notes, *mesh.warnings])

    return found


def gmsh(names, point=9):
    """The plate's bottom has the tag 1, its right side 2, and one corner that of `point`."""
    lines = ["$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames", len(names), *names, "$EndPhysicalNames"]
    lines += ["$Nodes\n4\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n$EndNodes\n$Elements\n4"]
    lines += [f"1 1 1 1 1 2\n2 1 1 2 2 3\n3 3 1 7 1 2 3 4\n4 15 1 {point} 4\n$EndElements\n"]
    return "\n".join(map(str, lines))


def test_two_groups_of_one_name_keep_their_numbers(read):
    mesh, boundaries, words = read("a.msh", gmsh(['1 1 "wall"', '1 2 "wall"']))
    assert boundaries == {"wall": 3, "1": 2, "2": 1}
    assert mesh.boundary_numbers == {1: "1", 2: "2"}
    assert "Several groups are named 'wall'" in words


def test_a_name_that_is_another_groups_number_stays_apart(read):
    mesh, boundaries, words = read("a.msh", gmsh(['1 2 "1"']))
    assert boundaries == {"1": 1, "number 1": 2}
    assert mesh.boundary_numbers == {1: "number 1", 2: "1"}
    assert "'number 1'" in words


def test_groups_that_are_left_out_are_named(read):
    assert "hold no element: 'lost'" in read("a.msh", gmsh(['1 5 "lost"']))[2]
    assert "whose names a boundary or region has: '1'" in read("a.msh", gmsh([], point=1))[2]


@pytest.mark.parametrize(("nodes", "expected"), [("1,2", {"s": 2}), ("2,3", {"s": 2, "nodeset s": 1})])
def test_a_node_set_gives_way_to_a_surface_only_if_it_is_the_same(nodes, expected, read):
    _, boundaries, words = read("a.inp", f"{ABAQUS}*NSET,NSET=s\n{nodes}\n*SURFACE,NAME=s\n1,S1\n")
    assert (boundaries, "differs" in words) == (expected, len(expected) == 2)


def test_abaqus_sets_that_differ_in_case_are_said_to_be_one(read):
    assert "Top and TOP are one" in read("a.inp", f"{ABAQUS}*NSET,NSET=Top\n3\n*NSET,NSET=TOP\n4\n")[2]


def test_a_comma_in_a_quoted_name_is_text(read):
    text = f'{ABAQUS}*ELSET,ELSET="a, <b>"\n1\n*SURFACE,NAME=s\n"a, <b>", S2\n'
    assert read("a.inp", text)[1] == {"s": 1}


def test_two_unv_groups_of_one_name_stay_apart(read):
    _, boundaries, words = read("a.unv", (FOREIGN / "plate.unv").read_text().replace("left", "top"))
    assert sorted(boundaries) == ["top", "top (2)"]
    assert "'top (2)'" in words


@pytest.mark.parametrize(("name", "sign"), [("plate.su2", "%"), ("plate.vol", "#"), ("plate.unv", "#")])
def test_a_comment_sign_in_a_name_is_text(name, sign, read):
    text = (FOREIGN / name).read_text().replace("left", f"port {sign}1").replace("top", f"port {sign}2")
    assert read(name, text)[1] == pytest.approx({f"port {sign}1": 1, f"port {sign}2": 2})


def test_so_it_is_in_mfem_and_obj(read):
    sets = 'bdr_attribute_sets\n1\n"port #1" 1 3 # the left side\n\nvertices'
    assert (
        read("a.mesh", (FOREIGN / "plate_mfem.mesh").read_text().replace("vertices", sets))[1]["port #1"] == 1
    )
    text = (
        "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\no part #1 # a comment\nf 1 2 3\no part #2\nf 1 3 4 # one more\n"
    )
    assert list(read("a.obj", text)[0].regions) == ["part #1", "part #2"]


@pytest.mark.parametrize("name", ["Element3D4N", "ShellThinElement3D4N", "SolidShellElement3D4N"])
@pytest.mark.parametrize(("height", "dimension"), [(0, 2), (3, 3)])
def test_kratos_cells_have_the_shape_of_their_nodes_whatever_their_name(name, height, dimension, read):
    text = f"{KRATOS.format(height)}Begin Elements {name}\n1 1 1 2 3 4\nEnd Elements\n"
    assert read("a.mdpa", text)[0].dimension == dimension


def test_kratos_tells_a_quadratic_line_from_a_triangle(read):
    text = KRATOS.format(0) + "Begin Elements BeamLike2D3N\n1 1 1 2 3\nEnd Elements\n"
    text += "Begin Conditions Load3D3N\n1 1 1 2 5\nEnd Conditions\n"
    text += "Begin SubModelPart a\nBegin SubModelPart b\nBegin SubModelPartConditions\n1\n" + "End X\n" * 3
    assert read("a.mdpa", text)[1] == {"a": 2, "a.b": 2, "b": 2}
