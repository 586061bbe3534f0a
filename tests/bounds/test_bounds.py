import math

import meshio
import numpy as np
import pytest
import skfem
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, Delaunay

import fevar
from drawn_domains import convex_cheeger
from fevar.bounds.digits import outward, rounded_down, rounded_up
from fevar.validation.exact import hertz_solution, rectangle

SQUARE, L_SHAPE = 2 + math.sqrt(math.pi), 2.5250161981


def test_the_rule_for_convex_polygons():
    assert convex_cheeger(np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])) == pytest.approx(SQUARE, rel=1e-12)


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.integers(0, 10**6),
    st.sampled_from([3, 6, 40, 200]),
    st.sampled_from([1, 0.1]),
    st.sampled_from(
        [
            {},
            {"max_iterations": 0},
            {"max_iterations": 2},
            {"norm": "mass", "max_iterations": 5},
            {"bracket": 0.03},
        ]
    ),
)
def test_no_bound_is_ever_on_the_wrong_side(seed, count, squash, options):
    points = np.random.default_rng(seed).standard_normal((count, 2)) * [1, squash]
    hull = ConvexHull(points)
    assume(hull.volume > 0.02)
    solution = fevar.run(
        "one_laplacian", skfem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy()), **options
    )
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    assert 0 < lower <= convex_cheeger(points[hull.vertices]) <= upper
    assert "bracket" not in options or upper - lower <= 0.03 * lower


@pytest.mark.slow
@pytest.mark.parametrize("width", [3e-4, 1e-5])
@pytest.mark.parametrize(("name", "exact"), [("unit_square", SQUARE), ("l_shape", L_SHAPE)])
def test_the_bracket_closes_on_the_exact_value(reference, name, exact, width):
    solution = fevar.run("one_laplacian", reference(name), bracket=width)
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    assert solution.status == "converged"
    assert lower <= exact <= upper <= lower * (1 + width)
    assert solution.mesh["boundaries"] == pytest.approx(
        fevar.run("one_laplacian", reference(name)).mesh["boundaries"]
    )


def frame():
    mesh = rectangle(3, 3, 12, 12, centred=True)
    return mesh.remove_elements(mesh.elements_satisfying(lambda x: np.abs(x).max(axis=0) < 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mesh", "width"),
    [
        (frame, 1e-3),
        (lambda: "dumbbell.msh", 1e-3),
        (lambda: "cube.msh", None),
        (lambda: skfem.MeshTet().refined(2), 0.2),
    ],
    ids=["hole", "neck", "cube", "sharp cube"],
)
def test_the_written_proofs_can_be_checked_without_fevar(tmp_path, mesh, width):
    solution = fevar.run("one_laplacian", mesh(), bracket=width)
    solution.write(tmp_path, plot=False)
    dimension = solution.mesh["dimension"]
    assert solution.status == "converged"

    surface = meshio.read(tmp_path / "cheeger_boundary.vtu")
    corners = surface.points[surface.cells[0].data][..., :dimension]
    edges = corners[:, 1:] - corners[:, :1]
    sizes = (
        np.linalg.norm(edges[:, 0], axis=1)
        if dimension == 2
        else np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    )
    volume = np.linalg.det(corners).sum() / math.factorial(dimension)
    assert sizes.sum() / volume == pytest.approx(solution.results["upper_bound"], rel=1e-7)

    proof = meshio.read(tmp_path / "lower_bound_field.vtu")
    x, z = (array[proof.cells[0].data][..., :dimension] for array in (proof.points, proof.point_data["z"]))
    divergence = np.einsum("ijj->i", np.linalg.solve(x[:, 1:] - x[:, :1], z[:, 1:] - z[:, :1]))
    assert divergence.min() / np.linalg.norm(z, axis=2).max() == pytest.approx(
        solution.results["lower_bound"], rel=1e-7
    )
    seen = {}
    for cell, values in zip(x, z):
        for face in (np.delete(np.arange(dimension + 1), k) for k in range(dimension + 1)):
            face = face[np.lexsort(cell[face].T)]
            normal = np.linalg.svd(cell[face[1:]] - cell[face[0]])[2][-1]
            first = seen.setdefault(cell[face].tobytes(), values[face])
            assert np.abs((values[face] - first) @ normal).max() < 1e-11
    assert len(seen) < 0.7 * (dimension + 1) * len(x)


def test_a_time_limit_keeps_a_valid_bracket():
    solution = fevar.run("one_laplacian", bracket=1e-8, max_time=1)
    assert solution.status == "time_limit"
    assert solution.results["lower_bound"] <= SQUARE <= solution.results["upper_bound"]


def test_digits_are_rounded_outward():
    assert outward(3.7724319, 3.7724571) == ("3.772431", "3.772458")
    assert outward(3464.9, 3790.1) == ("3.46e+3", "3.80e+3")
    assert (rounded_down(1.999999), rounded_up(3.155401)) == ("1.9999", "3.1555")


def test_adaptive_hertz_needs_a_tenth_of_the_unknowns():
    coarse = rectangle(1, 1, 4, 4).translated([0, -1])
    where = {"fixed.1.on": "y < -1 + 1e-9", "fixed.2.on": "x < 1e-9", "contact.on": "y > -1e-9"}
    adaptive, uniform = (
        fevar.run("hertz", coarse, **where, **how) for how in ({"adapt": 800}, {"refine": 4})
    )
    errors = [abs(run.results["max_pressure"] / hertz_solution(run, 2)[1] - 1) for run in (adaptive, uniform)]
    assert adaptive.dofs <= min(800, uniform.dofs / 10)
    assert errors[0] < 0.01 < errors[1]


@pytest.mark.parametrize("model", ["obstacle", "bingham", "p_laplacian", "cheeger_cut"])
def test_adaptive_refinement_keeps_to_its_budget(model):
    solution = fevar.run(model, adapt=3000, **{"starts": 1} if model == "cheeger_cut" else {})
    assert solution.status == "converged"
    assert 2500 < solution.dofs <= 3000
    assert [level["dofs"] for level in solution.levels] == sorted(
        {level["dofs"] for level in solution.levels}
    )


@pytest.mark.parametrize(
    "mesh",
    [
        "square.msh",
        *(pytest.param(m, marks=pytest.mark.slow) for m in ("l_shape.msh", "dumbbell.msh", "disc.msh")),
    ],
)
def test_the_default_bracket_gives_three_digits(mesh):
    results = fevar.run("one_laplacian", mesh).results
    assert 0 < results["upper_bound"] / results["lower_bound"] - 1 < 3e-3


def slivers():
    points = np.r_[np.random.default_rng(0).random((600, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]]
    return skfem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy())


@pytest.mark.parametrize(
    "mesh", [slivers, lambda: skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 30) ** 4] * 2)]
)
def test_the_default_bracket_survives_slivers(mesh):
    results = fevar.run("one_laplacian", mesh()).results
    assert results["upper_bound"] / 1.003 <= results["lower_bound"] <= SQUARE <= results["upper_bound"]
