"""Equalities, bounds that meet, and the dense rows of integrals."""

import numpy as np
import pytest
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skfem.helpers import ddot, div, sym_grad
from skfem.models import laplace

import fevar
import gallery
from fevar import InputError, absolute, bound, equal, integral, linear, square
from fevar.descent.result import Work
from fevar.linalg import Definiteness, Layout, analyse
from fevar.linalg.low_rank import LowRankUpdate
from fevar.linalg.pattern import lower_triangle
from fevar.newton.assembly import ByCells, ByMaps, ByProducts
from fevar.newton.matrix import NewtonMatrix
from random_problems import Verdict, check

BASIS = gallery.linear_basis(8)
U, NODAL, GRADIENT = fevar.value(BASIS), fevar.value(BASIS, nodal=True), fevar.gradient(BASIS)
X, Y = BASIS.doflocs
MEMBRANE, RIM = square(GRADIENT, 0.5) - linear(U, 10), BASIS.get_dofs()


def test_the_multiplier_of_a_weak_divergence_is_the_pressure():
    posed = gallery.cavity(0, skfem.ElementTriP1(), n=6)
    velocities = posed.energy.basis
    pressures = velocities.with_element(skfem.ElementTriP1())
    viscous = skfem.BilinearForm(lambda u, v, _: 2 * ddot(sym_grad(u), sym_grad(v))).assemble(velocities)
    moments = skfem.BilinearForm(lambda u, q, _: div(u) * q).assemble(velocities, pressures)
    fixed = np.r_[posed.fixed.all(), velocities.N]  # the pressure is known up to a constant
    matrix = sparse.block_array([[viscous, moments.T], [moments, None]], format="csr")
    known = np.r_[posed.start, pressures.zeros()]
    exact = skfem.solve(*skfem.condense(sparse.csr_matrix(matrix), 0 * known, x=known, D=fixed))

    weak = equal(fevar.divergence(velocities).tested(pressures))
    result = fevar.solve(square(fevar.strain(velocities)) + weak, posed.start, posed.fixed)
    assert result.u == pytest.approx(exact[: velocities.N], abs=1e-9)
    assert result.multiplier(weak) - result.multiplier(weak)[0] == pytest.approx(
        exact[velocities.N :], abs=1e-6
    )
    assert result.factorizations <= 3


@pytest.mark.parametrize(("length", "speed", "viscosity"), [(1, 1, 1), (1e-4, 1e6, 1e-3), (1e3, 1e-7, 1e9)])
def test_an_equality_holds_to_rounding_in_any_units_on_a_graded_mesh(length, speed, viscosity):
    def flow(length, speed, viscosity):
        unit = gallery.crossed(6)
        basis = skfem.Basis(
            skfem.MeshTri(length * unit.p**3, unit.t), skfem.ElementVector(skfem.ElementTriP2())
        )
        rate, expansion = (
            fevar.strain(basis),
            fevar.divergence(basis).tested(basis.with_element(skfem.ElementTriP0())),
        )
        load = linear(fevar.value(basis), lambda x: [viscosity * speed * 100 * x[1] / length**3, 0])
        energy = (
            square(rate, viscosity) + absolute(rate, viscosity * speed / length) - load + equal(expansion)
        )
        result = fevar.solve(energy, fixed="boundary")
        assert result.status == "converged"
        assert np.abs(expansion(result.u)).max() < 1e-12 * length * np.abs(result.u).max()
        return result.energy / (viscosity * speed**2)

    assert flow(length, speed, viscosity) == pytest.approx(flow(1, 1, 1), rel=2e-8)


def test_a_vector_is_prescribed_component_by_component():
    basis = gallery.linear_basis(4, components=2)
    u = fevar.value(basis, nodal=True)
    held = equal(u, lambda x: [x[1], 2])
    result = fevar.solve(square(u, 0.5) + held)
    assert u(result.u) == pytest.approx(np.array([u.points[1], 2 + 0 * u.points[1]]), abs=1e-11)
    assert result.multiplier(held) == pytest.approx(-u(result.u), abs=1e-9)


def test_periodic_conditions_pair_two_ends():
    def end(name):
        y = fevar.value(BASIS, name, nodal=True)
        return y.restricted(np.argsort(y.points[1]))

    load = linear(U, lambda x: np.sin(2 * np.pi * x[0]))
    result = fevar.solve(square(GRADIENT, 0.5) - load + equal(end("left"), end("right")) + equal(integral(U)))
    assert result.u * 4 * np.pi**2 == pytest.approx(np.sin(2 * np.pi * X), abs=0.03)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda y: bound(y, 0, 0),
        lambda y: bound(y, lower=0) + bound(y, upper=0),
        lambda y: bound(y, lower=0) + bound(-3 * y, lower=0),
        lambda y: bound(y, lower=0) + bound(y.restricted(np.arange(len(y.weights))[::-1]), upper=0),
        lambda y: bound([y, 2 * y], upper=0),
        lambda y: equal(y) + equal(2 * y) + equal(integral(y)),
    ],
    ids=["one bound", "two", "scaled", "reordered", "a ball of radius 0", "redundant"],
)
def test_ways_to_say_that_the_divergence_vanishes(constraints):
    posed = gallery.cavity(0)
    basis = posed.energy.basis
    result = posed._replace(energy=square(fevar.strain(basis)) + constraints(fevar.divergence(basis))).solve()
    assert (result.status, result.energy) == ("converged", pytest.approx(8.22144055, rel=1e-8))
    assert result.factorizations <= 10


def test_bounds_that_meet_share_the_multiplier_by_its_sign():
    data, is_left = np.sin(np.arange(BASIS.N)), X < 0.5
    above, below = bound(NODAL, lower=0), bound(2 * NODAL.restricted(is_left), upper=0)
    result = fevar.solve(square(NODAL - data, 0.5) + above + below)
    assert result.multiplier(above) == pytest.approx(np.minimum(data, 0), abs=1e-4)
    assert result.multiplier(below) == pytest.approx(np.maximum(data, 0)[is_left] / 2, abs=1e-4)


def test_a_lower_bound_may_be_an_earlier_solution_that_touches_the_upper():
    earlier = np.where(X < 0.5, 1 + 5e-11, 0)
    result = fevar.solve(square(GRADIENT) + linear(U) + bound(NODAL, earlier, 1))
    assert result.status == "converged"
    assert result.u[X < 0.5] == pytest.approx(1, abs=1e-10)


def test_infinite_sides_are_no_bounds():
    box = bound(NODAL, -np.inf, np.where(X < 0.5, 0.1, np.inf))
    some = bound(NODAL.restricted(X < 0.5), upper=0.1)
    result = fevar.solve(MEMBRANE + box, fixed=RIM)
    assert result.energy == pytest.approx(fevar.solve(MEMBRANE + some, fixed=RIM).energy, rel=2e-8)
    assert not result.multiplier(box)[X >= 0.5].any()


def test_rows_that_cancel_constrain_nothing():
    basis = skfem.Basis(skfem.MeshTri.init_circle(2), skfem.ElementTriP2())
    slope, kink = fevar.gradient(basis), fevar.jump(basis, of="gradient")
    idle = equal(fevar.jump(basis)) + equal(kink.dot(kink.normals[::-1] * [[1], [-1]]))
    idle += equal(0.1 * slope + 0.2 * slope - 0.3 * slope) + equal(fevar.value(basis, "boundary"))
    energy = square(slope) - linear(fevar.value(basis))
    expected = fevar.solve(energy, fixed="boundary").energy
    assert fevar.solve(energy + idle, fixed="boundary").energy == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "constraints",
    [
        equal(NODAL, 1),
        equal(integral(U), 1) + equal(integral(NODAL), 1.001),
        equal(integral(U), 1) + bound(NODAL, upper=0.9),
        equal(GRADIENT[0], 1),
        equal(U, lambda x: x[0] * (1 - x[0]) * x[1] * (1 - x[1])),
    ],
    ids=["a fixed value", "two volumes", "no room", "a slope", "too many rows"],
)
def test_equalities_that_cannot_hold(constraints):
    with pytest.raises(InputError, match="cannot all hold"):
        fevar.solve(MEMBRANE + constraints, fixed=RIM)


def test_an_equality_need_not_stop_a_ray():
    assert fevar.solve(MEMBRANE + equal(integral(U, lambda x: x[0] - 0.5))).status == "unbounded"


@pytest.mark.parametrize("norm", ["adaptive", "stiffness"])
def test_the_multiplier_of_a_volume_is_the_energys_slope(norm):
    def least(volume):
        held = equal(integral(U), volume)
        result = fevar.solve(square(GRADIENT) + absolute(GRADIENT) + held, fixed=RIM, norm=norm)
        return result.energy, result.multiplier(held)[0]

    assert least(1)[1] == pytest.approx(
        (least(0.9)[0] - least(1.1)[0]) / 0.2, rel=1e-4 if norm == "adaptive" else 2e-2
    )


@pytest.mark.parametrize(
    "term",
    [equal, lambda y: bound(y, -1, 0), lambda y: absolute(y, 20), lambda y: square(y, 1e9)],
    ids=["equal", "bound", "absolute", "square"],
)
def test_an_integral_stays_out_of_the_sparse_matrix(term):
    basis = gallery.linear_basis(24)
    u, stiffness = fevar.value(basis), laplace.assemble(basis)
    load = linear(u, lambda x: 1 + np.cos(np.pi * x[0]))
    energy = square(fevar.gradient(basis), 0.5) - load + term(integral(u))
    masses, forces = linear(u).subgradient(basis.zeros()), load.subgradient(basis.zeros())
    bordered = sparse.block_array([[stiffness, masses[:, None]], [masses[None], None]], format="csc")
    assert fevar.solve(energy).u == pytest.approx(spsolve(bordered, np.r_[forces, 0])[:-1], abs=1e-8)
    assert len(NewtonMatrix(energy, Layout(np.ones(basis.N, dtype=bool))).pattern.rows) < 5 * basis.N


def test_a_mean_can_make_a_concave_energy_convex():
    """The least nonzero eigenvalue of the square is π²."""
    energy = square(GRADIENT) - square(U, 9) - linear(U, lambda x: np.cos(np.pi * x[0])) + equal(integral(U))
    result = fevar.solve(energy)
    assert result.energy == pytest.approx(-1 / (8 * (np.pi**2 - 9)), rel=0.1)
    assert result.factorizations < 10


@pytest.mark.parametrize("lowered", [-1e-15, 1.0, 15.0], ids=["singular", "indefinite", "too indefinite"])
@pytest.mark.parametrize("weights", [[1e3, 1e3, 0], [1e16, 0, 1e16], [1e12, 1e-9, 1]])
def test_an_update_of_low_rank_solves_as_the_whole_matrix_does(lowered, weights):
    mass, free = square(U, 0.5).matrix, np.ones(BASIS.N, dtype=bool)
    matrix = sparse.csr_array(laplace.assemble(BASIS)) - lowered * mass
    matrix += 1e-15 * sparse.diags_array(matrix.diagonal())
    rows = np.array([mass @ free, mass @ X, 2 * mass @ free])
    pattern, values = lower_triangle(matrix, free)
    solver = LowRankUpdate(analyse(pattern), rows, pattern)
    solver.weights = np.diag(weights)
    if lowered > np.pi**2:
        assert solver.update(values) is Definiteness.INDEFINITE
        return
    assert solver.update(values) is Definiteness.DEFINITE
    stiff = np.array([weights[0] + 4 * weights[2], weights[1]], dtype=float)
    used, force = stiff > 0, np.sin(np.arange(BASIS.N))
    bordered = np.block([[matrix.toarray(), rows[:2][used].T], [rows[:2][used], -np.diag(1 / stiff[used])]])
    exact = np.linalg.solve(bordered, np.r_[force, np.zeros(used.sum())])[: BASIS.N]
    assert solver.solve(force).values == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("kind", [ByMaps, ByCells, ByProducts])
def test_each_assembly_gives_the_matrix_of_the_squares(monkeypatch, kind):
    basis = skfem.Basis(skfem.MeshTri().refined(2), skfem.ElementVector(skfem.ElementTriP2()))
    y, free = fevar.strain(basis) - fevar.gradient(basis).T, basis.doflocs[0] > 0
    options = (len(basis.W),) if kind is ByCells else ()
    monkeypatch.setattr("fevar.newton.matrix.assembly_of", lambda *arguments: kind(*arguments, *options))
    y = fevar.stack([y[0, 1], fevar.value(basis)])
    matrix, root = NewtonMatrix(absolute(y), Layout(free)), np.array([[2, 0, 0], [1, 3, 0], [-1, 1, 1.0]])
    matrix.factorize([(root @ root.T)[np.tril_indices(3)][:, None] * y.weights], Work())
    u = np.sin(np.arange(basis.N)) * free
    assert matrix.solve(square(root.T @ y, 0.5).subgradient(u)) == pytest.approx(u, abs=1e-9)


@pytest.mark.parametrize("seed", [*range(20), 593])
def test_random_problems_with_equalities(seed):
    row = check(seed, family="constrained")
    assert row["verdict"] in (Verdict.CORRECT, Verdict.UNCONFIRMED)
    assert row["factorizations"] < 100
