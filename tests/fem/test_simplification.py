import numpy as np
import pytest
import skfem

from fevar.fem.quality import cell_quality
from fevar.fem.refinement import FOLDED, refined
from fevar.fem.simplification import has_slivers, simplified
from fevar.io.meshes import as_mesh
from fevar.models.one_laplacian import OneLaplacian, Settings
from fevar.models.schema import parse
from fevar.validation.exact import rectangle
from fevar.validation.meshes import mapped
from harness import DISGUISES


def simplest(mesh, enough=1):
    return simplified(mesh, enough, lambda cells: np.zeros(len(mesh.points), dtype=bool))


def slit():
    """The cells above the left half of the middle line have nodes of their own there."""
    mesh = rectangle(2, 2, 16, 16, centred=True)
    is_doubled = (mesh.p[1] == 0) & (mesh.p[0] < 0)
    twins = np.where(is_doubled, mesh.nvertices + np.cumsum(is_doubled) - 1, np.arange(mesh.nvertices))
    cells = np.where(mesh.p[1, mesh.t].mean(axis=0) > 0, twins[mesh.t], mesh.t)
    return skfem.MeshTri(np.hstack([mesh.p, mesh.p[:, is_doubled]]), cells)


def notched_cube():
    cube = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 9)] * 3)
    return cube.remove_elements(cube.elements_satisfying(lambda x: (x > 0.5).all(axis=0)))


def partly_named():
    return rectangle(1, 1, 20, 20).with_boundaries({"part": lambda x: (x[1] == 0) & (x[0] < 0.35)})


@pytest.mark.parametrize("guise", ["renumbered", "turned", "other units"])
@pytest.mark.parametrize("shape", [slit, notched_cube, partly_named, lambda: skfem.MeshTri.init_circle(5)])
def test_the_domain_and_its_named_parts_stay_exactly(shape, guise):
    mesh = as_mesh(DISGUISES[guise].mesh(shape()))
    before, after = mesh.summary(), simplest(mesh).summary()
    assert after["cells"] < 0.3 * before["cells"]
    for key in ("measure", "boundary_measure", "boundaries"):
        assert after[key] == pytest.approx(before[key], rel=1e-12)


def test_slivers_go_even_from_a_small_mesh():
    mesh = as_mesh(rectangle(1, 1, 80, 3))
    simple = simplest(mesh, enough=10_000)
    assert has_slivers(mesh)
    assert cell_quality(simple.points, simple.cells).min() >= 0.3


def test_new_nodes_on_a_curve_fold_no_thin_cell():
    """The cells beside the hole are far thinner than its chords bulge, and the inner edges are curved too."""
    grid = skfem.MeshTri.init_tensor(np.array([1, 1.002, 1.5]), np.linspace(0, np.pi, 5))
    ring = as_mesh(mapped(grid, 2, lambda x: x[0] * np.array([np.cos(x[1]), np.sin(x[1])])))
    mesh = OneLaplacian.geometry(parse(Settings, {"refine": 3}), ring)
    for _ in range(3):
        mesh = refined(mesh)
        spans = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
        assert np.linalg.det(spans).min() > 0
    is_on_curve = np.hypot(*mesh.points.T).min() > 1 - 1e-9
    assert is_on_curve or any(warning == FOLDED or "fold" in warning for warning in mesh.warnings)
