"""Order 2: curved cells, locking, contact on quadratic faces, and the estimate of the error."""

import itertools

import meshio
import numpy as np
import pytest
import skfem

import fevar
from fevar.io.meshes import as_mesh
from solids import STEEL, box, coulomb, floor, solve, warned

DISC = skfem.MeshTri2.init_circle(2)
CANTILEVER = {
    "material": STEEL,
    "fixed": {"on": "x < 1e-9", "value": [0, 0, 0]},
    "body_force": {"value": [0, 0, -1e-3]},
}


@pytest.mark.parametrize("friction", [None, coulomb(0.5)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_patch_test(dimension, friction):
    height = "yz"[dimension - 2]
    solution = solve(
        box([1] * dimension, [3] * dimension, jitter=0.2),
        {"young": 1000, "poisson": 0 if friction else 0.3},
        order=2,
        pressure={"on": f"{height} > 0.999", "value": 7},
        contact={"on": f"{height} < 1e-9", "obstacle": floor(dimension, -0.01), "friction": friction},
    )
    fields = solution.fields
    assert fields["contact_pressure"][fields["contact_surface"]] == pytest.approx(7, rel=1e-6)
    assert fields["nodal_stress"][:, dimension - 1] == pytest.approx(-7, rel=1e-6)
    assert solution.results["contact_area"] == pytest.approx(1)
    assert solution.results["discretisation_error"] < 1e-6


def test_a_linear_pressure_on_quadratic_triangles_does_not_oscillate():
    solution = solve(
        box([1, 1, 0.5], [5, 5, 2]),
        {"young": 1000, "poisson": 0},
        order=2,
        traction={"on": "z > 0.499", "value": [0, 0, "-1 - x"]},
        contact={"on": "z < 1e-9", "obstacle": floor(3)},
    )
    x, y, z = solution.points.T
    inner = (z == 0) & (np.abs(x - 0.5) < 0.49) & (np.abs(y - 0.5) < 0.49)
    assert solution.fields["contact_pressure"][inner] == pytest.approx(1 + x[inner], rel=0.01)


def test_a_thin_beam_finds_its_stop_at_order_2_and_warns_at_order_1():
    """Beam theory gives a free deflection of 0.1786, and a force of 0.33 on the stop."""
    mesh, stop = box([100, 10, 2], [20, 2, 1]), {"on": "z < 1e-9 and x > 50", "obstacle": floor(3, -0.1)}
    linear, quadratic = (solve(mesh, order=order, contact=stop, **CANTILEVER) for order in (1, 2))
    assert solve(mesh, order=2, **CANTILEVER).results["max_displacement"] == pytest.approx(0.1759, rel=0.01)
    assert (quadratic.results["contact_force"], quadratic.warnings) == (pytest.approx(0.33, rel=0.05), [])
    assert linear.results["contact_force"] == 0
    assert warned(linear, "order = 2")


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_nearly_incompressible_tube_has_lames_displacement(dimension):
    """Under the inner pressure 1, in plane strain: u(a) = (1 + ν)·a·((1 − 2ν)a² + b²)/(E·(b² − a²))."""
    straight = box([1, 1, 0.2][:dimension], [4, 6, 1][:dimension], jitter=0.15)
    quadratic = (skfem.MeshTri2 if dimension == 2 else skfem.MeshTet2).from_mesh(straight)
    radius, angle, *rest = quadratic.doflocs + np.eye(dimension, 1)
    mesh = type(quadratic)(
        np.array([radius * np.cos(angle * np.pi / 2), radius * np.sin(angle * np.pi / 2), *rest]), quadratic.t
    )
    solution = solve(
        mesh,
        {"young": 1000, "poisson": 0.4999},
        fixed=[
            {"on": "x < 1e-9", "x": 0},
            {"on": "y < 1e-9", "y": 0},
            *[{"on": "z < 1e-9 or z > 0.1999", "z": 0}] * len(rest),
        ],
        pressure={"on": "hypot(x, y) < 1.001", "value": 1},
        probe={"name": "middle", "at": [1.2, 0.9, 0.1][:dimension]},
    )
    probe = solution.results["probes"]["middle"]
    assert solution.results["max_displacement"] == pytest.approx(1.4999 * 4.0002 / 3000, rel=0.01)
    assert probe["stress"][0] + probe["stress"][1] == pytest.approx(2 / 3, rel=0.1)
    assert solution.warnings == []


@pytest.mark.parametrize("settings", [{}, {"refine": 2}, {"adapt": 1500}])
def test_curved_edges_are_kept(settings):
    solution = solve(
        DISC, fixed={"on": "r > 0.999", "value": [0, 0]}, body_force={"value": ["y", -1]}, **settings
    )
    rim = np.linalg.norm(solution.points, axis=1)[~solution.fields["displacement"].any(axis=1)]
    assert rim == pytest.approx(1, abs=1e-10)
    assert len(rim) >= 32 + bool(settings)
    assert solution.results["applied_force"][1] == pytest.approx(-np.pi, rel=1e-4)
    assert solution.mesh["measure"] == pytest.approx(np.pi, rel=1e-4)
    assert solution.dofs <= settings.get("adapt", np.inf)


def test_order_1_takes_the_corners():
    polygon = skfem.MeshTri(DISC.p[:, : DISC.nvertices], DISC.t)
    keys = {"refine": 1, "order": 1, "fixed": {"value": [0, 0]}, "body_force": {"value": [0, -1]}}
    assert solve(DISC, **keys).energy == pytest.approx(solve(polygon, **keys).energy, rel=1e-12)


def test_a_curved_ball_under_pressure_has_a_uniform_stress():
    solution = solve(skfem.MeshTet2.init_ball(1), pressure={"value": 2})
    assert solution.fields["nodal_stress"] == pytest.approx(
        np.tile([-2, -2, -2, 0, 0, 0], (solution.dofs // 3, 1)), abs=1e-7
    )
    assert solution.mesh["measure"] == pytest.approx(4 / 3 * np.pi, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_any_numbering_of_a_thin_hexahedrons_edge_nodes_is_found(seed):
    """Each cell of this shell bulges by as much as it is thick."""
    corners = (
        np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]) * 2
    )
    others = [p for p in itertools.product(range(3), repeat=3) if 1 in p]
    on_edges = np.random.default_rng(seed).permutation([p for p in others if p.count(1) == 1])
    local, grid = (
        np.vstack([corners, on_edges, [p for p in others if p.count(1) > 1]]),
        np.arange(81).reshape(3, 9, 3),
    )
    radius, angle, z = np.meshgrid([0.98, 0.99, 1], np.linspace(0, np.pi / 2, 9), [0, 0.5, 1], indexing="ij")
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel(), z.ravel()])
    cells = [grid[tuple((local + np.array([0, 2 * k, 0])).T)] for k in range(4)]
    solution = solve(meshio.Mesh(points, [("hexahedron27", cells)]), fixed={"value": [0, 0, 0]})
    assert solution.mesh["measure"] == pytest.approx(np.pi / 4 * (1 - 0.98**2), rel=1e-3)
    assert solution.warnings == []


def test_a_cell_that_its_edges_fold_is_made_straight():
    points = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.35], [0.5, 0.5], [0, 0.5]])
    solution = solve(meshio.Mesh(points, [("triangle6", [range(6)])]), fixed={"value": [0, 0]})
    assert solution.mesh["measure"] == pytest.approx(0.5)
    assert warned(solution, "Curved edges fold 1 cell")


def test_a_second_order_medit_file_keeps_its_edges(tmp_path):
    nodes = "0 0 0\n1 0 0\n0 1 0\n0.5 0 0\n0.6 0.6 0\n0 0.5 0"
    text = f"MeshVersionFormatted 2\nDimension 2\nVertices 6\n{nodes}\nTrianglesP2 1\n1 2 3 4 5 6 1\nEnd\n"
    (tmp_path / "one.mesh").write_text(text)
    assert solve(tmp_path / "one.mesh", fixed={"value": [0, 0]}).mesh["measure"] == pytest.approx(
        0.5 + 0.4 / 3
    )


HUB = {"obstacle": {"shape": "formula", "distance": "0.999 - r"}}


@pytest.mark.parametrize(("settings", "accuracy"), [({}, 1e-2), ({"refine": 2}, 1e-3)])
def test_a_shrink_fit_is_uniform_on_curved_edges(settings, accuracy):
    solution = solve(DISC, contact=HUB, **settings)
    assert solution.fields["contact_pressure"][solution.fields["contact_surface"]] == pytest.approx(
        1 / (1.3 * 0.4), rel=accuracy
    )
    assert len(solution.warnings) == 1  # of the pinned rotation


@pytest.mark.parametrize("distance", ["0.999 - r", "y + 0.99"])
@pytest.mark.parametrize("settings", [{}, {"order": 2}, {"refine": 1}])
def test_nodes_on_a_polygons_chords_are_warned_of(settings, distance):
    keys = {
        "contact": {"obstacle": {"shape": "formula", "distance": distance}},
        "fixed": {"on": "r < 1e-9", "value": [0, 0]},
    }
    assert warned(solve(skfem.MeshTri.init_circle(2), **keys, **settings), "polygon") == bool(settings)


@pytest.mark.parametrize("refine", [0, 1])
def test_refined_curved_facets_are_warned_of(refine):
    assert warned(solve(skfem.MeshTet2.init_ball(1), contact=HUB, refine=refine), "false peaks") == bool(
        refine
    )


@pytest.mark.parametrize(("order", "count"), [(1, 8), (1, 16), (2, 4), (2, 8)])
def test_the_estimate_is_near_the_true_error(order, count):
    """Under loads alone, the square of the error in the energy norm is twice the excess of the energy."""
    keys = {
        "fixed": {"value": [0, 0]},
        "body_force": {"value": ["sin(pi*x)*sin(pi*y)", "x*y*(1 - x)*(1 - y)"]},
    }
    least = solve(box([1, 1], [32, 32]), order=2, **keys).energy
    solution = solve(box([1, 1], [count, count], jitter=0.15), order=order, **keys)
    assert solution.results["discretisation_error"] == pytest.approx(
        np.sqrt(1 - solution.energy / least), rel=0.4
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_pure_bending_has_its_stress_at_every_node(dimension):
    fixed = {"value": ["x*y", "-x**2/2", 0][:dimension]}
    solution = solve(
        box([1] * dimension, [3] * dimension, jitter=0.2), {"young": 1e-3, "poisson": 0}, order=2, fixed=fixed
    )
    assert 1e3 * solution.fields["nodal_stress"][:, 0] == pytest.approx(solution.points[:, 1], abs=1e-7)
    assert solution.results["max_von_mises"] == pytest.approx(1e-3)


def test_a_jump_of_the_stress_between_materials_is_no_error():
    layers = [{"young": 1000, "poisson": 0}, {"on": "y > 0.5", "young": 1, "poisson": 0}]
    ends = [{"on": "x < 1e-9", "value": [0, 0]}, {"on": "x > 0.999", "value": [0.01, 0]}]
    solution = solve(
        box([1, 1], [4, 4]), layers, order=2, fixed=ends, probe={"name": "soft", "at": [0.3, 0.51]}
    )
    assert solution.results["discretisation_error"] < 1e-6
    assert solution.results["probes"]["soft"]["stress"][0] == pytest.approx(0.01)
    assert solution.results["max_von_mises"] == pytest.approx(10)


def test_a_warning_of_coarseness_lapses_with_refinement():
    keys = {"fixed": {"on": "x < 1e-9", "value": [0, 0]}, "body_force": {"value": [0, -0.001]}}
    assert warned(solve(box([8, 1], [8, 1]), **keys), "adapt")
    assert solve(box([8, 1], [8, 1]), adapt=1500, **keys).warnings == []


@pytest.mark.parametrize("dimension", [2, 3])
def test_results_are_quadratic_cells_and_serve_as_a_start(tmp_path, dimension):
    mesh = box([1] * dimension, [2] * dimension)
    problem = {
        "model": "contact",
        "material": STEEL,
        "fixed": {"on": "x < 1e-9", "value": [0] * dimension},
        "body_force": {"value": [-1] * dimension},
    }
    solution = fevar.run(problem, mesh, order=2)
    solution.write(tmp_path)
    written = meshio.read(tmp_path / "solution.vtu")
    (block,) = written.cells
    assert block.type == ("triangle6", "tetra10")[dimension - 2]
    nodes = written.points[block.data]
    for middle, ends in enumerate(
        [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)][: 3 * dimension - 3], dimension + 1
    ):
        assert nodes[:, middle] == pytest.approx(nodes[:, ends].mean(axis=1))
    assert written.point_data["nodal_stress"].shape == (len(written.points), 6)
    assert as_mesh(written).order == 2
    for order in (1, 2):
        again = fevar.run(problem, mesh, order=order, initial=tmp_path / "solution.vtu")
        assert again.energy == pytest.approx(fevar.run(problem, mesh, order=order).energy, rel=1e-8)
    assert fevar.run(problem, mesh, order=2, initial=fevar.run(problem, mesh)).energy == pytest.approx(
        solution.energy
    )
