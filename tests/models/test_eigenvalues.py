"""Close eigenvalues, high powers, second eigenvalues, and the ratio of a Cheeger cut."""

import math

import drawn_quotients
import meshio
import numpy as np
import pytest
import skfem
from scipy.sparse.linalg import eigsh
from skfem.models import laplace, mass

import fevar
from drawn_domains import rectangle_cheeger
from fevar.validation import shapes
from fevar.validation.exact import rectangle
from harness import (
    COARSE,
    DISGUISES,
    LADDER,
    PLAIN,
    Outcome,
    check_disguise,
    check_drawn,
    check_ladder,
    run_disguised,
)


def chambers(width, length):
    """The unit square, a neck, and a rectangle; in cells of size 1/16."""
    mesh = skfem.MeshTri.init_tensor(np.arange(25 + length) / 16, np.arange(17) / 16)
    x, y = 16 * mesh.p[:, mesh.t].mean(axis=1)
    return mesh.restrict(np.flatnonzero((x < 16) | ((x > 24) & (y < width)) | (abs(y - 5) < 1)))


@pytest.mark.parametrize(
    ("p", "least", "is_in_long"), [(1.11, 5.251586, 1), (1.12, 5.374406, 1), (1.13, 5.491956, 0)]
)
def test_the_lower_of_two_close_chambers_is_found_in_tens_of_steps(p, least, is_in_long):
    solution = fevar.run("p_laplacian", chambers(10, 64), p=p)
    assert solution.status == "converged"
    assert solution.factorizations < 80
    assert solution.energy <= least
    assert (solution.points[solution.fields["u"].argmax(), 0] > 1.5) == is_in_long


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_drawn_quotients_with_close_eigenvalues_take_tens_of_steps(tol):
    def judged(seed):
        verdict, result = drawn_quotients.judged(seed, "adaptive", tol)
        return verdict if result.factorizations < 50 else "slow"

    check_drawn(
        judged, [*range(24), 51, 83, 115, 159], {"right"}
    )  # the last begin beside a second eigenvector


@pytest.mark.parametrize(("p", "discrete"), [(20, 1.3275268), (50, 1.1845778), (100, 1.1261756)])
def test_high_powers(p, discrete):
    """The reference has a coarser rule for the denominator."""
    solution = fevar.run("p_laplacian", skfem.MeshTri.init_circle(4), p=p)
    assert solution.status == "converged"
    assert solution.results["eigenvalue_root"] == pytest.approx(discrete, rel=5e-4)
    assert solution.energy == pytest.approx(solution.results["eigenvalue_root"] ** p)
    assert solution.history[-1]["energy"] == pytest.approx(solution.energy)


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_an_eigenvalue_beyond_the_floats_still_has_its_root(scale, tmp_path):
    disc = skfem.MeshTri.init_circle(3)
    plain, scaled = (fevar.run("p_laplacian", mesh, p=100) for mesh in (disc, disc.scaled([scale] * 2)))
    assert scaled.results["eigenvalue_root"] * scale == pytest.approx(plain.results["eigenvalue_root"])
    assert (scaled.status, scaled.energy) == ("converged", None)
    assert "no float can hold" in scaled.warnings[0]
    assert (scaled.write(tmp_path) / "solution.png").is_file()


@pytest.mark.parametrize(
    "mesh",
    [
        rectangle(1, 1.02, 12, 12),
        chambers(16, 17),
        rectangle(1, 1, 6, 6) + rectangle(2, 1.1, 9, 6).translated([2, 0]),
    ],
    ids=["nearly square", "chambers", "pieces"],
)
def test_the_laplacians_second_eigenvalue_is_that_of_the_matrices(mesh):
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    matrices = skfem.condense(laplace.assemble(basis), mass.assemble(basis), D=basis.get_dofs(), expand=False)
    solution = fevar.run("p_laplacian", mesh, p=2, index=2)
    assert solution.status == "converged"
    assert solution.energy == pytest.approx(
        np.sort(eigsh(matrices[0], 3, matrices[1], sigma=0)[0])[1], rel=1e-7
    )


@pytest.mark.parametrize("p", [1.5, 3, pytest.param(20, marks=pytest.mark.slow)])
def test_the_second_eigenvalue_of_two_chambers_is_about_the_smaller_ones_first(p):
    second = fevar.run("p_laplacian", chambers(16, 18), p=p, index=2)
    alone = fevar.run("p_laplacian", rectangle(1, 1, 16, 16), p=p)
    assert second.status == "converged"
    assert second.results["eigenvalue_root"] == pytest.approx(alone.results["eigenvalue_root"], rel=2e-3)
    assert second.points[second.fields["u"].argmax(), 0] < 1


def second_job(rung, disguise):
    table = {"model": "p_laplacian", "p": 3, "index": 2}
    solution, energy = run_disguised(table, [rung.box((10, 6), [(0, 1.5), (0, 1)])], disguise)
    assert solution.fields["u"].min() < -0.9
    return Outcome(solution.status, energy, solution.factorizations)


@pytest.mark.slow
def test_the_second_eigenvalue_up_the_ladder_and_in_disguise():
    check_ladder(second_job)
    for guise in ("renumbered", "turned", "other units"):
        check_disguise(second_job, DISGUISES[guise])


def closed_curves(folder):
    """For each set in the written boundary, its weighted perimeter and its area."""
    border = meshio.read(folder / "cheeger_boundary.vtu")
    ends, numbers = border.points[border.cells[0].data][..., :2], border.cell_data["set"][0]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) * border.cell_data["boundary_weight"][0]
    return np.bincount(numbers, lengths)[1:], np.bincount(numbers, np.linalg.det(ends) / 2)[1:]


@pytest.mark.slow
def test_the_second_cheeger_constant_is_the_greater_ratio_of_two_disjoint_sets(tmp_path):
    solution = fevar.run("one_laplacian", rectangle(1, 1, 16, 16), index=2)
    perimeters, areas = closed_curves(solution.write(tmp_path))
    assert solution.results["upper_bound"] == pytest.approx((perimeters / areas).max(), rel=1e-9)
    assert solution.results["upper_bound"] == pytest.approx(rectangle_cheeger(1, 0.5), rel=1e-3)
    assert solution.results["lower_bound"] <= rectangle_cheeger(1, 1)
    assert (solution.fields["level_set"] + solution.fields["second_level_set"]).max() <= 0


@pytest.mark.slow
def test_both_bounds_of_a_weighted_second_constant_are_for_one_sampling():
    peaks = "exp(-200*((x - 0.3)^2 + (y - 0.3)^2)) + exp(-200*((x - 0.7)^2 + (y - 0.7)^2))"
    results = fevar.run("one_laplacian", rectangle(1, 1, 16, 16), index=2, volume_weight=peaks).results
    assert results["lower_bound"] <= results["upper_bound"] <= 1.01 * results["lower_bound"]


@pytest.mark.slow
def test_one_triangle_holds_two_sets():
    solution = fevar.run("one_laplacian", skfem.MeshTri.init_refdom(), index=2)
    assert solution.results["upper_bound"] == pytest.approx(
        math.sqrt(2) * (2 + 2**0.5 + (2 * math.pi) ** 0.5), rel=1e-3
    )


def test_the_cut_reports_the_exact_ratio_of_its_set(tmp_path):
    solution = fevar.run("cheeger_cut", shapes.bow_tie(), starts=2)
    (length,), (area,) = closed_curves(solution.write(tmp_path, plot=False))
    assert solution.results["upper_bound"] == pytest.approx(length / area, rel=1e-9)
    assert 2 / 7 <= solution.results["upper_bound"] <= 2 / 7 * 1.0001 < solution.energy


def cut_job(rung, disguise):
    table = {"model": "cheeger_cut", "starts": 2}
    solution, energy = run_disguised(table, [rung.box((8, 6), [(0, 2), (0, 1)])], disguise)
    ratio = energy * solution.results["upper_bound"] / solution.energy
    return Outcome(solution.status, ratio, solution.factorizations)


@pytest.mark.slow
def test_the_ratio_of_the_cut_up_the_ladder_and_in_disguise():
    """The best cut of a 2 × 1 rectangle leaves two squares."""
    guises = [DISGUISES[name] for name in ("renumbered", "turned", "other units")]
    found = [cut_job(rung, PLAIN) for rung in LADDER] + [cut_job(COARSE, guise) for guise in guises]
    assert {outcome.status for outcome in found} == {"converged"}
    assert [outcome.value for outcome in found] == pytest.approx([1.0] * len(found), rel=1e-4)
