"""Splits, planes, groups and checks, on meshes in memory."""

import copy

import meshio
import numpy as np
import pytest
import skfem
from scipy.spatial.transform import Rotation

from fevar.errors import InputError
from fevar.io.meshes import as_mesh

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
CUBE = np.array([[*corner, z] for z in (0, 1) for corner in SQUARE])


def mesh_of(points, **cells):
    return as_mesh(meshio.Mesh(np.array(points, dtype=float), list(cells.items())))


def measures(mesh):
    return pytest.approx((mesh.summary()["measure"], mesh.summary()["boundary_measure"]))


@pytest.mark.parametrize("seed", range(8))
def test_mixed_solids_split_conformingly_whatever_the_node_order(seed):
    """A hexahedron, two wedges and six pyramids fill three cubes in a row."""
    points = np.array([[x, y, z] for x in range(4) for y in (0, 1) for z in (0, 1)] + [[2.5, 0.5, 0.5]])
    first = np.array([0, 4, 6, 2, 1, 5, 7, 3])
    faces = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    cells = {
        "hexahedron": [first],
        "wedge": (first + 4)[[[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]],
        "pyramid": [[*(first + 8)[face], 16] for face in faces],
        "quad": [(first + shift)[faces[2]] for shift in (0, 4, 8)],
    }
    new = np.random.default_rng(seed).permutation(len(points))
    blocks = [(shape, new[np.array(nodes)]) for shape, nodes in cells.items()]
    sets = {"front": [[], [], [], [0, 1, 2]], "wedges": [[], [0, 1], [], []]}
    mesh = as_mesh(meshio.Mesh(points[np.argsort(new)], blocks, cell_sets=sets))
    assert measures(mesh) == (3, 14)
    assert mesh.summary()["regions"] == pytest.approx({"wedges": 1})
    assert mesh.facet_normals(mesh.boundaries["front"]).sum(axis=0) == pytest.approx([0, -3, 0])
    assert np.array_equal(mesh.points, points[np.argsort(new)])
    assert not mesh.warnings


def test_a_distorted_hexahedron_gets_a_centre_node():
    points = CUBE.copy()
    points[4:, :2] = 0.5 + (SQUARE - 0.5) @ Rotation.from_euler("z", -55, degrees=True).as_matrix()[:2, :2]
    mesh = mesh_of(points, hexahedron=[range(8), range(8)])
    assert (len(mesh.points), len(mesh.cells), len(mesh.boundary)) == (9, 12, 12)


def test_collapsed_cells_are_the_shapes_that_they_collapse_to():
    assert measures(mesh_of(CUBE, hexahedron=[[0, 1, 2, 2, 4, 5, 6, 6]])) == (0.5, 3 + 2**0.5)
    assert measures(mesh_of(SQUARE, quad=[[0, 1, 2, 2], [0, 2, 3, 0]])) == (1, 4)


@pytest.mark.parametrize("turn", range(4))
def test_concave_polygons_are_split_inside(turn):
    dart = mesh_of(np.roll([[0, 0], [2, 0], [0.5, 0.5], [0, 2]], turn, axis=0), quad=[range(4)])
    assert dart.volumes.sum() == pytest.approx(1)
    letter_u = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]
    assert measures(mesh_of(np.roll(letter_u, turn, axis=0), polygon=[range(8)])) == (7, 16)


def test_a_repeated_quadrilateral_may_start_at_any_corner():
    assert measures(mesh_of(SQUARE, quad=[[0, 1, 2, 3], [1, 2, 3, 0], [3, 2, 1, 0]])) == (1, 4)


def test_a_boundary_quadrilateral_fits_either_diagonal():
    for base in ([[0, 1, 2, 4], [0, 2, 3, 4]], [[0, 1, 3, 4], [1, 2, 3, 4]]):
        given = meshio.Mesh(CUBE, [("tetra", base), ("quad", [range(4)])], cell_sets={"base": [[], [0]]})
        assert as_mesh(given).summary()["boundaries"] == pytest.approx({"base": 1})


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_tilted_plane_keeps_lengths_and_the_users_coordinates(scale):
    points = scale * (Rotation.from_rotvec([0.3, -1.1, 0.5]).apply(CUBE[:4]) + np.array([3, 40, -5]))
    mesh = mesh_of(points, quad=[range(4)])
    assert mesh.volumes.sum() / scale**2 == pytest.approx(1)
    assert mesh.axes @ mesh.axes.T == pytest.approx(np.eye(2))
    assert mesh.to_space(mesh.points) / scale == pytest.approx(points / scale)


@pytest.mark.parametrize("normal", range(3))
def test_a_coordinate_plane_keeps_the_other_two_coordinates_exactly(normal):
    plane = SQUARE * [0.1, 1e-7] + 0.3
    mesh = mesh_of(np.insert(plane, normal, 0.7, axis=1), quad=[range(4)])
    assert np.array_equal(mesh.points, plane)
    assert np.array_equal(mesh.to_space(mesh.points), np.insert(plane, normal, 0.7, axis=1))


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        ([*SQUARE, [2, 0]], {"triangle": [[0, 1, 2], [0, 2, 3], [0, 2, 4]]}, "cells 0, 1 and 2 overlap"),
        ([*SQUARE, *(SQUARE / 4 + 0.3)], {"quad": [range(4), range(4, 8)]}, "overlaps another"),
        ([*CUBE, *(CUBE / 4 + 0.3)], {"hexahedron": [range(8), range(8, 16)]}, "cell 1.* overlaps another"),
        (CUBE, {"tetra": [[0, 1, 2, 4], [0, 1, 2, 5]]}, "cells 0 and 1 are folded"),
        (CUBE, {"tetra": [[0, 1, 2, 3]]}, "cell 0.* no volume"),
        (SQUARE, {"quad": [[0, 1, 3, 2]]}, "cell 0.* twisted"),
        (SQUARE, {"triangle": [[0, 1, -1]]}, "uses node -1"),
        (SQUARE * 0, {"triangle": [[0, 1, 2]]}, "one place"),
    ],
)
def test_cells_that_fill_no_domain_are_refused(points, cells, cause):
    with pytest.raises(InputError, match=cause):
        mesh_of(points, **cells)


def test_hanging_nodes_and_pinches_warn():
    points = [*SQUARE, [1, 0.5], [2, 0.5]]
    (warning,) = mesh_of(points, triangle=[[0, 1, 2], [0, 2, 3], [1, 5, 4], [4, 5, 2]]).warnings
    assert "1 hanging node, such as node 4" in warning
    (warning,) = mesh_of([*CUBE, *(CUBE / 2 + [1, 0.25, 0.25])], hexahedron=[range(8), range(8, 16)]).warnings
    assert "hanging" in warning
    (warning,) = mesh_of([*SQUARE, *(SQUARE[1:] + 1)], quad=[range(4), [2, 4, 5, 6]]).warnings
    assert "touches itself in 1 place, such as (1, 1)" in warning


@pytest.mark.parametrize(
    "given",
    [
        *(kind().refined(1) for kind in (skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet, skfem.MeshHex)),
        skfem.MeshTri2.from_mesh(skfem.MeshTri().refined(1)),
        skfem.MeshTri().refined(1) * skfem.MeshLine(),
    ],
    ids=lambda mesh: type(mesh).__name__,
)
def test_scikit_fem_meshes_keep_their_groups(given):
    given = given.with_boundaries({"left": lambda x: x[0] == 0}).with_subdomains(
        {"half": lambda x: x[0] < 0.5}
    )
    before = given.t.copy()
    mesh = as_mesh(given)
    assert measures(mesh) == (1, 2 * mesh.dimension)
    assert mesh.summary()["boundaries"] == pytest.approx({"left": 1})
    assert mesh.summary()["regions"] == pytest.approx({"half": 0.5})
    assert np.array_equal(given.t, before)


def test_a_meshio_mesh_is_left_as_it_was():
    given = meshio.Mesh(
        np.vstack([[9, 9], SQUARE]),
        [("triangle", [[1, 3, 2], [1, 3, 4]]), ("line", [[1, 3]])],
        cell_data={"gmsh:physical": [[1, 2], [1]]},
        field_data={"seam": np.array([1, 1]), "steel": np.array([1, 2])},
    )
    before = copy.deepcopy(given)
    mesh = as_mesh(given, merge_nodes=True)
    assert (mesh.boundary_numbers, mesh.region_numbers) == ({1: "seam"}, {1: "steel", 2: "2"})
    assert np.array_equal(given.points, before.points)
    assert all(np.array_equal(a.data, b.data) for a, b in zip(given.cells, before.cells))


@pytest.mark.parametrize(("given", "cause"), [(3, "no mesh"), (skfem.MeshLine(), "lines only")])
def test_other_objects_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        as_mesh(given)
