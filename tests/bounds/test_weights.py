"""Weights, free and Robin walls, anisotropy and curved edges: their values, their witnesses and their refusals."""

import math

import meshio
import numpy as np
import pytest
import skfem

import fevar
from drawn_domains import rectangle_cheeger, robin_rectangle_cheeger
from fevar.fem.cutting import positive_means
from fevar.validation import shapes
from fevar.validation.exact import rectangle

GRID = rectangle(1, 1, 32, 32)
SMALL = rectangle(1, 1, 8, 8)


def run(mesh, **settings):
    return fevar.run({"model": "one_laplacian", **settings}, mesh)


@pytest.mark.parametrize(
    ("settings", "discrete", "exact"),
    [
        ({"perimeter_weight": "1 + x", "volume_weight": "1 + 3*y"}, 2.221764, None),
        ({"boundary": [{"on": "left", "weight": 0}]}, 2.874667, rectangle_cheeger(2, 1)),
        ({"boundary": [{"weight": 0.9}]}, 3.532938, robin_rectangle_cheeger(1, 1, 0.9)),
        ({"anisotropy": "linf"}, 3.494409, 2 + math.sqrt(2)),
        ({"anisotropy": [[4, 0], [0, 1]]}, 5.773750, rectangle_cheeger(1, 0.5)),
    ],
    ids=["weights", "free", "Robin", "maximum", "elliptic"],
)
def test_the_eigenvalue_is_that_of_a_conic_solver_and_the_bracket_holds_the_constant(
    settings, discrete, exact
):
    solution = run(GRID, **settings)
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    assert solution.energy == pytest.approx(discrete, rel=1e-6)
    assert lower <= (exact or lower) <= upper <= 1.003 * lower


@pytest.mark.parametrize("corners", [2, 3, 4])
def test_the_means_over_a_positive_part_agree_with_sampling(corners):
    random = np.random.default_rng(corners)
    values = np.array([[1.0] * count + [-1.0] * (corners - count) for count in range(1, corners)]).T
    values, weights = values * random.uniform(0.3, 2, values.shape), random.uniform(1, 3, values.shape)
    places = random.dirichlet(np.ones(corners), 400_000)
    inside, on_contour = positive_means(values, weights)
    assert inside == pytest.approx(((places @ values > 0) * (places @ weights)).mean(axis=0), rel=0.02)
    rates = (positive_means(values + 1e-6, weights)[0] - positive_means(values - 1e-6, weights)[0]) / 2e-6
    assert on_contour == pytest.approx(rates, rel=1e-6)


def test_the_written_proofs_hold_with_weights_walls_and_anisotropy(tmp_path):
    """With meshio and NumPy alone. The left side is free, and the bottom has β = 0.5."""
    matrix = np.array([[2, 0.5], [0.5, 1]])
    walls = [{"on": "left", "weight": 0}, {"on": "bottom", "weight": 0.5}]
    solution = run(
        SMALL, volume_weight="1 + y^2", perimeter_weight="1 + x*y", anisotropy=matrix.tolist(), boundary=walls
    )
    solution.write(tmp_path, plot=False)
    proof = meshio.read(tmp_path / "lower_bound_field.vtu")
    cells = proof.cells[0].data
    x, z = (array[cells][..., :2] for array in (proof.points, proof.point_data["z"]))
    f, g, phi = (
        proof.cell_data["volume_weight"][0],
        *(proof.point_data[k][cells] for k in ("perimeter_weight", "level_set")),
    )
    areas = np.abs(np.linalg.det(x[:, 1:] - x[:, :1])) / 2
    assert (areas.sum(), areas @ f) == pytest.approx((1, 4 / 3))
    assert g == pytest.approx(1 + x[..., 0] * x[..., 1], abs=1e-4)

    def on_side(axis):
        return (x[..., axis] == 0) & ((x[..., axis] == 0).sum(axis=1, keepdims=True) == 2)

    assert z[on_side(0), 0] == pytest.approx(0, abs=1e-12)
    lengths = np.sqrt(np.einsum("cka,ab,ckb->ck", z, np.linalg.inv(matrix), z)) / g
    excess = max(lengths.max(), (-z[..., 1] / (0.5 * g))[on_side(1)].max())
    divergence = np.einsum("ijj->i", np.linalg.solve(x[:, 1:] - x[:, :1], z[:, 1:] - z[:, :1]))
    assert (divergence / f).min() / excess == pytest.approx(solution.results["lower_bound"], rel=1e-8)

    border = meshio.read(tmp_path / "cheeger_boundary.vtu")
    normals = np.diff(border.points[border.cells[0].data][..., :2], axis=1)[:, 0, ::-1] * [1, -1]
    costs = border.cell_data["boundary_weight"][0] * border.cell_data["perimeter_weight"][0]
    perimeter = costs @ np.sqrt(np.einsum("ia,ab,ib->i", normals, matrix, normals))
    low, middle, high = np.sort(phi, axis=1).T
    with np.errstate(all="ignore"):
        tip, notch = high**2 / ((high - low) * (high - middle)), 1 - low**2 / ((high - low) * (middle - low))
    shares = np.select([low > 0, middle > 0, high > 0], [1, notch, tip], 0)
    assert perimeter / (shares * areas @ f) == pytest.approx(solution.results["upper_bound"], rel=1e-8)
    assert "weights as sampled" in solution.guarantee


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"volume_weight": "x - 0.5"},
            r"volume_weight = 'x - 0.5' is -0.4\d* at \(0.0\d*, .*must not be negative",
        ),
        ({"volume_weight": 0}, "volume_weight is 0 in every cell"),
        ({"volume_weight": "1/x"}, r"infinite or too large value at \(0, "),
        ({"perimeter_weight": "where(y > 0.5, 0, 1)"}, r"perimeter_weight = .* is 0 at \(.*must be positive"),
        ({"perimeter_weight": -1}, "perimeter_weight = -1 must be positive"),
        ({"boundary": [{}, {"weight": 1.5}]}, "boundary.2.weight = 1.5 must lie between 0"),
        ({"boundary": {"weight": "x - 0.5"}}, r"boundary.1.weight = 'x - 0.5' is -0.5 at \(0, "),
        ({"boundary": {"on": "lfet"}}, "Did you mean 'left'"),
        ({"boundary": {"weight": 0}, "volume_weight": "0*x"}, "volume_weight is 0"),
        ({"anisotropy": "l2"}, 'Give "l1", "linf" or a matrix'),
        ({"anisotropy": [[1, 2], [2, 1]]}, "must be positive definite, but has the eigenvalue -1"),
        ({"anisotropy": [[1, 0], [1, 1]]}, "must be symmetric"),
        ({"anisotropy": [1, 2]}, "no 2 × 2 or 3 × 3 matrix"),
        ({"anisotropy": np.eye(3).tolist()}, "3 × 3 matrix, but the mesh is 2D"),
        ({"index": 3}, "must be 1 or 2"),
        ({"index": 2, "bracket": 0.1}, "no mesh closes the `bracket`"),
    ],
)
def test_weights_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(fevar.InputError, match=message):
        run(SMALL, **settings)


def test_a_piece_whose_walls_are_all_free_has_the_constant_0():
    """It touches the other piece at a node, so no continuous function is its indicator."""
    mesh = (SMALL + SMALL.translated([1, 1])).remove_duplicate_nodes()
    for solution in (
        run(SMALL, boundary={"weight": 0}),
        run(mesh, boundary={"on": "x + y < 2", "weight": 0}),
    ):
        assert (solution.status, solution.results["lower_bound"], solution.results["upper_bound"]) == (
            "converged",
            0,
            0,
        )
        assert "is free, so the Cheeger constant is 0" in solution.warnings[-1]


def test_weights_that_vanish_on_an_axis_give_a_body_of_revolution():
    """The half disc stands for the ball."""
    half = shapes.polygon(
        [(np.cos(t).round(15), np.sin(t)) for t in np.linspace(-np.pi / 2, np.pi / 2, 41)], 1
    )
    results = run(half, volume_weight="x", perimeter_weight="x").results
    assert [results["lower_bound"], results["upper_bound"]] == pytest.approx([3, 3], rel=5e-3)


@pytest.mark.slow
def test_a_peak_of_a_weight_within_a_cell_is_found():
    """The best disc round the peak has the ratio 3.0797."""
    solution = run(GRID, volume_weight="1 + 100*exp(-((x - 0.53)^2 + (y - 0.47)^2)/1e-4)")
    assert solution.results["lower_bound"] == pytest.approx(3.0797, rel=6e-3)


@pytest.mark.slow
def test_a_jump_across_the_cells_is_resolved_or_warned_of():
    solution = run(GRID, perimeter_weight="where((x - 0.5)^2 + (y - 0.5)^2 > 0.09, 10, 1)")
    is_warned = any("their sampling may change h" in warning for warning in solution.warnings)
    assert solution.results["lower_bound"] == pytest.approx(2 / 0.3, rel=0.02 if is_warned else 3e-3)


@pytest.mark.parametrize(("norm", "exact"), [("l1", 6), pytest.param("linf", None, marks=pytest.mark.slow)])
def test_crystals_in_3d(norm, exact):
    solution = run(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 7)] * 3), anisotropy=norm)
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    assert solution.status == "converged"
    assert lower <= (exact or lower) <= upper <= min(1.03 * lower, solution.energy * (1 + 1e-9))


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["l1", "linf"])
def test_a_crystal_takes_tens_of_factorisations_on_an_uneven_mesh(norm):
    solution = run(shapes.disc(), anisotropy=norm, bracket=1e-3)
    assert solution.status == "converged"
    assert max(attempt["factorizations"] for attempt in solution.attempts) < 80


def test_a_curved_file_says_for_which_domain_the_bounds_hold():
    solution = run(shapes.disc())
    assert "polygon of the mesh's vertices" in solution.guarantee
    assert "--bracket 0.003 follows the curve" in solution.warnings[0]


def test_the_bracket_follows_a_curve():
    solution = run(shapes.disc(), bracket=1e-3)
    assert [solution.results["lower_bound"], solution.results["upper_bound"]] == pytest.approx(
        [2, 2], rel=1e-3
    )
    assert (solution.status, solution.warnings) == ("converged", [])


@pytest.mark.parametrize("how", [{"refine": 2}, {"adapt": 300}], ids=str)
@pytest.mark.parametrize("model", ["one_laplacian", "p_laplacian", "cheeger_cut", "obstacle", "bingham"])
def test_new_nodes_lie_on_the_curve_in_every_scalar_model(model, how):
    solution = fevar.run(model, shapes.disc(), **how, **{"starts": 1} if model == "cheeger_cut" else {})
    mesh = skfem.MeshTri(solution.points[:, :2].T.copy(), solution.cells.T.copy())
    assert len(mesh.boundary_nodes()) > 16
    assert np.hypot(*mesh.p[:, mesh.boundary_nodes()]) == pytest.approx(1, abs=1e-9)


def test_a_budget_below_the_mesh_is_named():
    assert "adapt = 3 is a number of unknowns" in fevar.run("bingham", SMALL, adapt=3).warnings[0]
