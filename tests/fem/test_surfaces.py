"""The true shapes that facets stand for, and the searches among facets."""

import numpy as np
import pytest
import skfem
from assemblies.meshing import Meshing, Part

from fevar.fem.box_tree import BoxTree
from fevar.fem.overlaps import overlaps
from fevar.fem.side import Side
from fevar.fem.space import Space
from fevar.io.meshes import as_mesh
from fevar.validation.meshes import assembly
from harness import COARSE


def side_of(mesh, is_chosen):
    return Side(Space(mesh), mesh.boundary[is_chosen(mesh.points[mesh.boundary]).all(axis=1)])


@pytest.mark.parametrize("layers", [1, 6])
@pytest.mark.parametrize("slope", [0, 0.2, 1.7])
@pytest.mark.parametrize(
    ("kind", "order"), [("tetra", 1), ("hexahedron", 1), ("hexahedron", 2), ("wedge", 2)]
)
def test_a_cone_is_found_from_any_number_of_layers(kind, order, slope, layers):
    part = Part(
        "ring", ((5, 8), (0, 0.5), (0, 1.5)), (3, 0.5 / layers, 0.25), warp=lambda r, y: (r + slope * y, y)
    )
    mesh = as_mesh(Meshing(kind, order, is_revolved=True).mesh([part], COARSE))

    def heights(points):
        return np.hypot(points[..., 0], points[..., 2]) - 8 - slope * points[..., 1]

    side = side_of(mesh, lambda corners: np.abs(heights(corners)) < 1e-9)
    centres = mesh.points[side.facets].mean(axis=1)
    feet = side.project(np.arange(len(centres)), centres)[0]
    assert heights(centres).max() < -0.04
    assert heights(feet) == pytest.approx(0, abs=2e-6)
    assert feet[:, 1] == pytest.approx(centres[:, 1], abs=1e-4)
    assert (side.faces.max(), side.doubts.max()) == (0, pytest.approx(0, abs=1e-6))


def test_a_node_of_a_box_has_a_site_on_each_of_its_faces():
    mesh = as_mesh(skfem.MeshTet().refined(1))
    side = Side(Space(mesh), mesh.boundary)
    assert side.faces.max() == 5
    assert np.array_equal(
        np.bincount(side.nodes, minlength=len(mesh.points)), np.isin(mesh.points, (0, 1)).sum(axis=1)
    )
    assert (side.weights.sum(), side.thicknesses) == (pytest.approx(6), pytest.approx(1))


def test_overlaps_cover_what_two_faces_have_in_common():
    lower = skfem.MeshTet.init_tensor(np.linspace(0, 1, 4), np.linspace(0, 1, 3), [-1, 0])
    upper = skfem.MeshTet.init_tensor(np.linspace(0.3, 2, 6), np.linspace(-1, 0.5, 5), [0.1, 1])
    mesh = as_mesh(assembly(lower, upper))
    own, other = (side_of(mesh, lambda corners, z=z: corners[..., 2] == z) for z in (0, 0.1))
    assert overlaps(own, other, mesh.points).integrals.sum() == pytest.approx(0.7 * 0.5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_tree_finds_the_nearest_point_of_a_box(dimension):
    mesh = as_mesh((skfem.MeshTri if dimension == 2 else skfem.MeshTet)().refined(2))
    points = np.random.default_rng(0).uniform(-1, 2, (200, dimension))
    outside = np.linalg.norm(points - np.clip(points, 0, 1), axis=1)
    exact = np.maximum(outside, np.minimum(points, 1 - points).min(axis=1))
    assert BoxTree(mesh.points, mesh.boundary).nearest(points).distances == pytest.approx(exact)
