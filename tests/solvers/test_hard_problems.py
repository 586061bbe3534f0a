"""Problems on which a solver easily stalls or gives a false verdict, each with its right answer."""

import numpy as np
import pytest
import skfem

import fevar
import nonconvex_problems
from fevar import InputError, absolute, bound, linear, positive_part, smooth, square
from fevar.linalg.parameters import ITERATIVE
from harness import DISGUISES, check_drawn
from random_problems import Verdict, check


def line(cells):
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, cells + 1)), skfem.ElementLineP1())
    return basis, fevar.value(basis, nodal=True), fevar.gradient(basis)


def grid(cells):
    return skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)


def plane(cells):
    basis = skfem.Basis(grid(cells), skfem.ElementTriP1())
    return basis, fevar.value(basis, nodal=True), fevar.gradient(basis)


def crossed(width, height, columns, rows):
    quadrilaterals = skfem.MeshQuad.init_tensor(
        np.linspace(*width, columns + 1), np.linspace(*height, rows + 1)
    )
    return quadrilaterals.to_meshtri(style="x").with_defaults()


def assert_converged_to(result, energy, rel=1e-7):
    assert (result.status, result.energy) == ("converged", pytest.approx(energy, rel=rel))


@pytest.mark.parametrize("weight", [1e2, 1e6, 1e8])
def test_a_rigid_inclusion(weight):
    """u = 1 off the fixed side, so the variation is 1, and the misfit 1.5·0.05."""
    basis, u, slope = plane(10)
    energy = absolute(slope, lambda x: np.where(x[0] > 0.5, weight, 1)) + absolute(u - 1, 1.5)
    assert_converged_to(fevar.solve(energy, fixed=basis.get_dofs(lambda x: x[0] == 0)), 1.075, rel=1e-6)


@pytest.mark.parametrize("stress", [1e4, 1e8])
def test_a_rigid_inclusion_in_a_bingham_flow(stress):
    problem = {"model": "bingham", "yield_stress": f"where(abs(x-.5)<.2 and abs(y-.5)<.2, {stress}, 0.1)"}
    assert_converged_to(fevar.run(problem, grid(20)), -0.004774353307, rel=1e-6)


@pytest.mark.parametrize("weight", [1e2, 1e6])
def test_prandtls_punch_with_a_heavy_exact_penalty(weight):
    """The value is Clarabel's, with div v = 0 as a constraint."""
    corners = np.array([[0, 1, 0], [0, 0, 1.0]]), np.ones(3) / 6
    basis = skfem.Basis(
        crossed((0, 2.5), (-1, 0), 10, 4), skfem.ElementVector(skfem.ElementTriP2()), quadrature=corners
    )
    punch, start, g = (
        basis.get_dofs(lambda x: (x[1] > -1e-9) & (x[0] < 0.5)).all("u^2"),
        basis.zeros(),
        fevar.gradient(basis),
    )
    start[punch] = -1
    fixed = np.r_[basis.get_dofs(["bottom", "right"]).all(), basis.get_dofs("left").all("u^1"), punch]
    energy = 2 * absolute(g[[0, 1]] + g[[3, 2]] * [-1, 1]) + weight * absolute(g[0, 0] + g[1, 1])
    assert_converged_to(fevar.solve(energy, start, fixed=fixed), 5.69768052)


def test_zero_weights():
    """The value is Clarabel's. Where the weight is 0, nothing stops u from falling, and nothing drives it."""
    basis, _, slope = line(250)
    energy = absolute(slope, lambda x: 1.0 * (abs(x[0] - 0.5) > 0.2))
    energy += positive_part(fevar.value(basis) - (lambda x: np.sin(7 * x[0])), 0.1)
    assert_converged_to(fevar.solve(energy, basis.doflocs[0], fixed=[0, 250]), 0.03810557)


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_a_large_offset(tol):
    """Each plateau moves by 1/10."""
    _, u, slope = line(201)
    result = fevar.solve(square(u - (lambda x: 1e5 + (x[0] > 0.5)), 10) + absolute(slope), tol=tol)
    assert_converged_to(result, 0.9, rel=max(tol, 1e-7))


def test_a_large_offset_with_an_assembled_matrix():
    basis, u, slope = plane(12)
    membrane, rim = fevar.quadratic(square(slope, lambda x: 1 + 1e4 * (x[0] > 0.5)).matrix), basis.get_dofs()
    plain, lifted = (
        fevar.solve(membrane - linear(u - c) + bound(u, upper=c + 0.01), c, fixed=rim) for c in (0.0, 1e5)
    )
    assert_converged_to(lifted, plain.energy, rel=1e-6)


@pytest.mark.parametrize("height", [1e-3, 1e-4])
def test_a_thin_beam_is_not_unbounded(height):
    """Euler and Bernoulli give −q²/(40EI)."""
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 21), np.linspace(0, height, 3))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
    g = fevar.gradient(basis)
    energy = 0.5 * (square(g[0, 0]) + square(g[1, 1])) + 0.25 * square(g[0, 1] + g[1, 0])
    result = fevar.solve(
        energy - linear(fevar.value(basis)[1], height**2), fixed=basis.get_dofs(lambda x: x[0] == 0)
    )
    assert_converged_to(result, -0.3 * height**3, rel=2e-3)


@pytest.mark.parametrize("stress", [0.2265145, 0.22651453, 0.2265145333, 0.23])
def test_bingham_flow_at_its_critical_stress(stress):
    solution = fevar.run({"model": "bingham", "yield_stress": stress}, grid(8))
    assert (solution.status, solution.energy) == ("converged", pytest.approx(0, abs=1e-15))


def test_a_zero_solution_beside_an_idle_bound_and_from_a_wild_start():
    basis, u, slope = plane(8)
    start = 1e6 * np.sin(np.arange(basis.N)) * ~np.isin(np.arange(basis.N), basis.get_dofs().flatten())
    energy = square(slope) + absolute(slope) - linear(u) + bound(u, lower=-1e7)
    result = fevar.solve(energy, start, fixed=basis.get_dofs())
    assert (result.status, result.energy, result.factorizations < 15) == ("converged", 0, True)


@pytest.mark.parametrize(
    ("drive", "steps"),
    [
        ({"fixed": {"on": "top", "value": [0, "-0.02 * min(t, 1 - t)"]}}, 4),
        ({"pressure": {"on": "top", "value": "10 * sin(pi*t)"}}, 4),
        ({"pressure": {"on": "top", "value": "10 * sin(pi*t) + 1e-9"}}, 2),
        ({"pressure": {"on": "top", "value": "10 * sin(2*pi*t)**2"}}, 8),
    ],
    ids=["pushed", "pressed", "nearly released", "two cycles"],
)
def test_unloading_with_coulomb_friction(drive, steps):
    floor = {"shape": "plane", "point": [0, 0], "normal": [0, 1]}
    contact = {"on": "bottom", "obstacle": floor, "friction": {"law": "coulomb", "coefficient": 0.3}}
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "contact": contact,
        "steps": steps,
    }
    solution = fevar.run(problem | drive, grid(8).with_defaults())
    assert (solution.status, len(solution.steps)) == ("converged", steps)
    assert (
        solution.results["contact_force"] < 2e-9 < 1 < max(step["contact_force"] for step in solution.steps)
    )


def test_the_one_laplacian_does_not_stop_at_a_critical_point_above_its_minimum():
    """The value is Clarabel's, on the convex form."""
    points = np.array([[0, 5, 3, -2, -6, 3], [0, 0, 9, 2, -5, -8.0]])
    mesh = skfem.MeshTri(points, np.array([[0] * 5, [1, 2, 3, 4, 5], [2, 3, 4, 5, 1]])).refined(3)
    assert_converged_to(fevar.run("one_laplacian", mesh), 0.416898212)


@pytest.mark.parametrize(("over", "tol", "weight"), [(1.1, 1e-4, 1), (1.00005, 1e-8, 1), (1.1, 1e-8, 1e6)])
def test_a_load_just_above_the_limit_load(over, tol, weight):
    _, u, slope = line(100)
    resistance = absolute(slope, lambda x: np.where(x[0] > 0.5, weight, 1))
    assert fevar.solve(resistance - linear(u, over / 0.995), fixed=[0], tol=tol).status == "unbounded"
    assert_converged_to(fevar.solve(resistance - linear(u, 1 / over / 0.995), fixed=[0], tol=tol), 0)


@pytest.mark.parametrize("rise", [1.01, 1.0001])
def test_a_slope_that_cannot_be_kept(rise):
    basis, u, slope = plane(8)
    energy, ends = (
        square(slope) - linear(u, lambda x: 10 * x[1]) + bound(slope, upper=1),
        basis.get_dofs(lambda x: x[0] * (1 - x[0]) == 0),
    )
    with pytest.raises(InputError, match="cannot all hold"):
        fevar.solve(energy, rise * basis.doflocs[0], fixed=ends)
    assert fevar.solve(energy, basis.doflocs[0] / rise, fixed=ends).status == "converged"


@pytest.mark.parametrize("together", [True, False])
def test_bounds_that_meet_and_their_multipliers(together):
    _, u, _ = line(20)
    data, room = np.sin(np.arange(21.0)), np.resize([0, 0.5, 2], 21)
    terms = [bound(u, -room, room)] if together else [bound(u, lower=-room), bound(u, upper=room)]
    result = fevar.solve(0.5 * square(u - data) + sum(terms))
    assert result.u == pytest.approx(np.clip(data, -room, room), abs=1e-5)
    assert sum(map(result.multiplier, terms)) == pytest.approx(data - np.clip(data, -room, room), abs=1e-5)
    assert together or result.multiplier(terms[0]).max() <= 0 <= result.multiplier(terms[1]).min()


@pytest.mark.slow
def test_a_harmonic_map_into_the_sphere():
    """The interpolant of the stereographic map has the energy 4.893286."""
    mesh = skfem.MeshTri.init_circle(4)
    basis, p = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1(), 3)), 0.8 * mesh.p
    exact = (np.array([2 * p[0], 2 * p[1], 1 - (p * p).sum(0)]) / (1 + (p * p).sum(0))).T.ravel()
    start, fixed, u = (
        np.tile([0, 0, 1.0], mesh.nvertices),
        basis.get_dofs().all(),
        fevar.value(basis, nodal=True),
    )
    start[fixed] = exact[fixed]
    energy = 0.5 * square(fevar.gradient(basis)) + bound(u, upper=1) - 1e3 * (square(u) - u.weights.sum())
    assert_converged_to(fevar.solve(energy, start, fixed=fixed), 4.893286, rel=2e-6)


@pytest.mark.slow
def test_four_phases_from_pure_ones():
    """One convex–concave step from the start gives −0.42, and the least energy is −0.5."""
    mesh = crossed((0, 1), (0, 1), 20, 20)
    basis, (x, y) = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1(), 3)), mesh.p
    u, g = fevar.value(basis, nodal=True), fevar.gradient(basis)
    phases = [u[0], u[1], u[2], 1 - u.dot(np.ones(3))]
    energy = 0.05**2 / 2 * (square(g) + square(g[0, :] + g[1, :] + g[2, :]))
    energy += sum(bound(phase, lower=0) - 0.5 * square(phase) for phase in phases)
    result = fevar.solve(energy, np.eye(4)[(x > 0.4) + 2 * (y > 0.3 + 0.4 * x)][:, :3].ravel())
    assert result.status == "converged"
    assert -0.5 <= result.energy < -0.42


@pytest.mark.slow
def test_a_symmetric_start_of_a_q_tensor():
    """With the start's symmetry, the least energy is −40.3565."""
    mesh = crossed((0, 1), (0, 1), 20, 20)
    basis, angle = (
        skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1())),
        2 * np.arctan2(*(mesh.p[::-1] - 0.5)),
    )
    q, start = fevar.value(basis, nodal=True), 0.5 * np.array([np.cos(angle), np.sin(angle)]).T.ravel()
    result = fevar.solve(
        square(fevar.gradient(basis)) - 200 * square(q) + bound(q, upper=0.5), start, fixed=basis.get_dofs()
    )
    assert (result.status, result.energy < -40.35777) == ("converged", True)


def test_a_straight_strut_buckles():
    result = fevar.solve(**nonconvex_problems.strut(nudge=0))
    assert_converged_to(result, 0.08804602)
    assert (np.diff([row["energy"] for row in result.history]) < 0).all()


@pytest.mark.parametrize("name", nonconvex_problems.PROBLEMS)
def test_nonconvex_and_hidden_energies_converge(name):
    assert fevar.solve(**nonconvex_problems.PROBLEMS[name]()).status == "converged"


def test_a_start_on_a_maximum_or_on_a_concave_kink_is_left():
    well = nonconvex_problems.double_well(load=0)
    assert fevar.solve(**well).energy < 0.8 * well["energy"](np.zeros(well["energy"].size))
    _, u, _ = line(10)
    assert_converged_to(fevar.solve(square(u) - absolute(u)), -0.25)


def test_an_odd_start_does_not_end_at_the_second_eigenvalue():
    basis, _, slope = line(40)
    result = fevar.solve(
        square(slope) / square(fevar.value(basis)),
        np.sin(2 * np.pi * basis.doflocs[0]).round(12),
        fixed=[0, 40],
    )
    assert_converged_to(result, np.pi**2, rel=1e-3)


@pytest.mark.parametrize("name", ["unbounded", "double well"])
def test_multigrid_gives_the_verdict_of_the_direct_solver(monkeypatch, name):
    basis = skfem.Basis(skfem.MeshTet().refined(3), skfem.ElementTetP1())
    u, slope = fevar.value(basis, nodal=True), fevar.gradient(basis)
    well = smooth(u, lambda y: (y * y - 1) ** 2 / 4, lambda y: y**3 - y, lambda y: 3 * y * y - 1)
    energy = (
        fevar.quadratic((0.5 * square(slope) - square(u, 25)).matrix)
        if name == "unbounded"
        else 5e-5 * square(slope) + well
    )
    direct = fevar.solve(energy - linear(u, 0.01), fixed=basis.get_dofs())
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")
    iterative = fevar.solve(energy - linear(u, 0.01), fixed=basis.get_dofs())
    assert iterative.status == direct.status == ("unbounded" if name == "unbounded" else "converged")
    assert name == "unbounded" or iterative.energy == pytest.approx(direct.energy, rel=1e-7)


def test_an_iterative_solve_that_fails_is_named(monkeypatch, override):
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")
    override(ITERATIVE, most_steps=1)
    solution = fevar.run("bingham", max_iterations=3)
    assert solution.status != "converged"
    assert any("Multigrid did not reach" in warning for warning in solution.warnings)


def test_overflow_of_the_newton_matrix():
    basis, u, slope = plane(8)
    steep = smooth(u, np.square, lambda y: 2 * y, lambda y: np.where(y > 0, 1e308, 2.0), weight=1e10)
    with pytest.raises(InputError, match="overflow"):
        fevar.solve(steep + absolute(slope), 0.1, fixed=basis.get_dofs())


@pytest.mark.parametrize("seed", [644, 1130, 1778, 2779, 3717, 29361])
def test_multipliers_are_right_or_said_to_be_rough(seed):
    row = check(seed)
    assert row["force_error"] < 0.02 or "rough" in row["message"]


@pytest.mark.parametrize(
    "seed",
    [
        *range(60),
        82,
        142,
        259,
        299,
        317,
        415,
        606,
        664,
        736,
        1240,
        1341,
        2202,
        21488,
        20348,
        20996,
        21437,
        22471,
        23033,
    ],
)
def test_random_problems(seed):
    assert check(seed)["verdict"] in (Verdict.CORRECT, Verdict.UNCONFIRMED)


def test_renumbering_changes_no_verdict():
    right = Verdict.CORRECT, Verdict.UNCONFIRMED
    check_drawn(lambda seed: check(seed, DISGUISES["renumbered"])["verdict"], range(100, 130), right)


def test_the_certificate_is_reported():
    _, u, slope = line(10)
    own = fevar.solve(square(u - 1) + absolute(slope) + bound(u, upper=0.5), tol=1e-6)
    for certificate in (own.certificate, fevar.run("obstacle", tol=1e-6).summary["certificate"]):
        assert list(certificate) == ["gap", "primal_residual", "dual_residual", "rounding"]
        assert 0 < max(certificate.values()) <= 1e-6
    assert fevar.run("obstacle", max_iterations=2).certificate["gap"] > 1e-3


@pytest.mark.parametrize(
    "term",
    [
        square,
        absolute,
        lambda y: absolute(y, p=1.5),
        lambda y: absolute(y, p=4),
        lambda y: smooth(y, np.cosh, np.sinh),
        lambda y: smooth(y, lambda s: 1 + s**4, lambda s: 4 * s**3),
    ],
)
def test_a_minimum_at_which_no_force_acts(term):
    basis, u, _ = line(20)
    result = fevar.solve(term(u - (lambda x: np.exp(x[0]))) + bound(u, lower=-5))
    assert result.status == "converged"
    assert result.u == pytest.approx(np.exp(basis.doflocs[0]), abs=0.02)


def test_a_least_squares_fit_and_a_rigid_motion():
    basis, _, _ = line(20)
    assert fevar.solve(square(fevar.value(basis) - (lambda x: np.sin(40 * x[0])))).status == "converged"
    turned = {
        "model": "contact",
        "material": {"young": 7, "poisson": 0.3},
        "fixed": {"on": "x < 1e-9", "value": ["y/300", 0]},
    }
    assert fevar.run(turned, grid(6)).status == "converged"


@pytest.mark.parametrize("strength", [1, 6.5, 10])
def test_bratus_problem_has_a_stable_branch_up_to_its_turning_point(strength):
    basis, u, slope = plane(8)
    result = fevar.solve(0.5 * square(slope) - strength * smooth(u, np.exp, np.exp), fixed=basis.get_dofs())
    assert result.status == ("converged" if strength < 6.8 else "unbounded")


def test_an_overflow_is_no_ray():
    basis, u, slope = plane(8)
    energy = 0.5 * square(slope) - smooth(u, lambda y: np.log(np.cosh(y)), np.tanh) - linear(u, 100)
    assert fevar.solve(energy, fixed=basis.get_dofs()).status == "converged"


def test_a_body_that_is_lifted_off_and_pressed_again():
    floor = {"shape": "plane", "point": [0, 0], "normal": [0, 1]}
    changes = {
        "traction": [],
        "fixed": {"on": "top", "value": [0, "-0.01*cos(2*pi*t)"]},
        "contact": {"on": "bottom", "obstacle": floor},
    }
    solution = fevar.run("contact", steps=2, **changes)
    assert solution.status == "converged"
    assert [step["contact_force"] > 0 for step in solution.steps] == [False, True]


@pytest.mark.parametrize("assembled", [False, True])
def test_the_neumann_eigenvalue_zero(assembled):
    basis, u, slope = plane(8)
    terms = [fevar.quadratic(term.matrix) if assembled else term for term in (square(slope), square(u))]
    result = fevar.solve(terms[0] / terms[1], basis.doflocs.prod(axis=0))
    assert (result.status, result.energy) == ("converged", pytest.approx(0, abs=1e-12))


def test_a_quotient_without_a_critical_point():
    basis, u, slope = plane(8)
    assert fevar.solve(absolute(slope) / square(u), fixed=basis.get_dofs()).status != "converged"


@pytest.mark.parametrize(
    "law",
    [
        (lambda y: 1 + np.cos(y), lambda y: -np.sin(y)),
        (lambda y: np.cosh(y - 1) - 1, lambda y: np.sinh(y - 1)),
        (lambda y: y**4, lambda y: 4 * y**3),
        (lambda y: np.exp(y) - 1 - y, lambda y: np.exp(y) - 1),
    ],
    ids=["periodic", "cancelling", "flat", "added to one"],
)
def test_a_smooth_law_whose_minimum_is_zero(law):
    basis, u, slope = plane(8)
    result = fevar.solve(square(slope) + smooth(u, *law), np.sin(np.pi * basis.doflocs).prod(axis=0))
    assert (result.status, result.energy) == ("converged", pytest.approx(0, abs=1e-12))


def test_a_step_without_curvature_jumps_over_no_wells():
    basis, u, slope = plane(8)
    wells = smooth(u, lambda y: 1 + np.cos(y), lambda y: -np.sin(y))
    assert fevar.solve(square(slope) + wells, basis.doflocs[0]).u == pytest.approx(np.pi, rel=1e-6)


def test_a_tiny_load_on_a_law_that_adds_its_argument_to_one():
    basis, u, slope = plane(8)
    law = smooth(
        slope, lambda y: ((1 + y) ** 2 - 1).sum(axis=0) - 2 * y.sum(axis=0), lambda y: 2 * (1 + y) - 2
    )
    found, exact = (
        fevar.solve(term - linear(u, 1e-7), fixed=basis.get_dofs()) for term in (law, square(slope))
    )
    assert found.status == "converged"
    assert found.u == pytest.approx(exact.u, abs=1e-5 * exact.u.max())


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
def test_a_fixed_norm_finds_a_ray(norm):
    _, u, slope = plane(4)
    assert fevar.solve(square(slope) - linear(u, 5), norm=norm).status == "unbounded"


def test_a_fixed_norm_proves_a_start_that_a_bound_holds():
    basis, u, slope = plane(4)
    energy = square(slope) + linear(u, 1) + bound(fevar.value(basis, nodal=True), 0)
    assert fevar.solve(energy, fixed=basis.get_dofs(), norm="stiffness").status == "converged"


def test_an_assembled_saddle_within_bounds_is_left():
    basis, u, slope = plane(8)
    saddle = fevar.quadratic((square(slope) - square(u, 25)).matrix)
    assert fevar.solve(saddle + bound(u, -1, 1), fixed=basis.get_dofs()).energy < -1


def test_a_constant_may_cancel_the_minimum():
    basis = skfem.Basis(skfem.MeshTri.init_symmetric().refined(3), skfem.ElementTriP1())
    slope, rim = fevar.gradient(basis), basis.get_dofs()
    energy = 0.5 * fevar.square(slope) - fevar.linear(fevar.value(basis), 8) + fevar.bound(slope, upper=1)
    found = fevar.solve(energy - fevar.solve(energy, fixed=rim, tol=1e-12).energy, fixed=rim)
    assert (found.status, found.energy) == ("converged", pytest.approx(0, abs=1e-11))
