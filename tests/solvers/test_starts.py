"""Starts that the user need not think about."""

import numpy as np
import pytest
import skfem

import fevar
import gallery
import nonconvex_problems
from fevar import InputError, absolute, bound, equal, integral, linear, smooth, square

BASIS = gallery.linear_basis(8)
U, NODAL, GRADIENT = fevar.value(BASIS), fevar.value(BASIS, nodal=True), fevar.gradient(BASIS)
DIRICHLET = 2 * np.pi**2


@pytest.mark.parametrize(
    ("quotient", "start", "fixed", "expected"),
    [
        (square(GRADIENT) / square(U), 0, "boundary", DIRICHLET),
        (absolute(GRADIENT) / -linear(U), None, "boundary", 4.1),
        ((square(GRADIENT) + equal(integral(U))) / square(U), None, None, np.pi**2),
        (square(GRADIENT) / square(integral(GRADIENT[0])), None, None, 1),
        (square(GRADIENT) / square(integral(U, lambda x: np.sign(x[0] - 0.5))), None, None, 12),
        (absolute(GRADIENT) / linear(U, lambda x: np.sign(x[0] - 0.5)), None, None, 2.2),
    ],
    ids=["a start of 0", "negative", "a zero mean", "blind to constants", "odd", "odd and linear"],
)
def test_a_quotient_finds_a_positive_denominator(quotient, start, fixed, expected):
    """The values are near those of the continuum."""
    result = fevar.solve(quotient, start, fixed)
    assert (result.status, result.energy) == ("converged", pytest.approx(expected, rel=0.08))
    assert quotient.denominator(result.u) == pytest.approx(1)


def test_a_denominator_that_is_never_positive():
    with pytest.raises(InputError, match="denominator is positive"):
        fevar.solve(square(GRADIENT) / -square(U))


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("denominator", [linear(U), square(U)], ids=["linear", "quadratic"])
def test_a_quotient_with_a_cone_keeps_its_scale(denominator, size):
    numerator = absolute(GRADIENT) if denominator.load is not None else square(GRADIENT)
    start = size * np.prod(np.sin(np.pi * BASIS.doflocs).round(12), axis=0)
    result = fevar.solve((numerator + bound(NODAL, lower=0)) / denominator, start, "boundary")
    assert result.status == "converged"
    assert denominator(result.u) == pytest.approx(denominator(start))
    assert result.energy == pytest.approx(
        fevar.solve(numerator / denominator, fixed="boundary").energy, rel=1e-7
    )


@pytest.mark.parametrize("is_deformation", [False, True])
def test_a_block_is_turned_and_squeezed_far_beyond_a_cell(is_deformation):
    """Its whole rim turns by 150°, for which the first tangent is of no use."""
    basis, energy = gallery.rubber(gallery.crossed(6))
    cosine, sine = np.cos(np.radians(150)), np.sin(np.radians(150))
    deformation = np.array([[cosine, -sine], [sine, cosine]]) @ np.diag([1.2, 0.7])
    exact = (deformation - (not is_deformation) * np.eye(2)) @ basis.mesh.p
    if is_deformation:
        energy = smooth(fevar.gradient(basis), gallery.neo_hooke, gallery.neo_hooke_stress)
    start, rim = basis.zeros(), basis.get_dofs().all()
    start[rim] = exact.ravel(order="F")[rim]
    result = fevar.solve(energy, start, rim)
    assert result.u == pytest.approx(exact.ravel(order="F"), abs=1e-6)


def test_a_bar_is_bent_in_load_steps():
    basis, energy = gallery.rubber(gallery.crossed(24, 3, (0, 6)))
    start, end = basis.zeros(), basis.get_dofs("right")
    heights = basis.doflocs[1, end.all("u^1")]
    start[end.all("u^1")], start[end.all("u^2")] = -4 - heights, 4 - heights  # it turns by a right angle
    result = fevar.solve(energy, start, ["left", "right"])
    assert result.status == "converged"
    assert np.array_equal(result.u[end], start[end])


def test_an_entropy_starts_inside_its_domain():
    entropy = smooth(NODAL, lambda c: c * np.log(c), lambda c: np.log(c) + 1)
    result = fevar.solve(entropy + linear(NODAL, lambda x: x[0]) + equal(integral(NODAL), 1))
    weights = np.exp(-BASIS.doflocs[0])
    assert result.u == pytest.approx(weights / (NODAL.weights @ weights), rel=1e-5)


def test_fixed_values_that_invert_a_cell_themselves():
    _, energy = gallery.rubber(gallery.crossed(4))
    with pytest.raises(InputError, match="Give a `start`"):
        fevar.solve(energy, lambda x: [0, -2 * x[1]], "boundary")


@pytest.mark.parametrize("element", [skfem.ElementTriP2(), skfem.ElementTriMorley()], ids=["P2", "Morley"])
def test_a_function_gives_the_start_and_the_fixed_values(element):
    basis = skfem.Basis(skfem.MeshTri().refined(2), element)
    u = fevar.value(basis)
    result = fevar.solve(square(u), lambda x: x[0] * x[1], np.arange(basis.N))
    assert u(result.u)[0] == pytest.approx(u.points.prod(axis=0), abs=1e-9)


@pytest.mark.parametrize("has_entropy", [False, True])
def test_a_deformation_finds_its_rest_beside_another_field(has_entropy):
    element = skfem.ElementTriP1() * skfem.ElementVector(skfem.ElementTriP1())
    basis = skfem.Basis(skfem.MeshTri().refined(1), element)
    other, deformation = basis.split_indices()
    c = fevar.value(basis, field=0)
    energy = smooth(fevar.gradient(basis, field=1), gallery.neo_hooke, gallery.neo_hooke_stress)
    energy += smooth(c, lambda c: c * np.log(c) - c, np.log) if has_entropy else square(c - 1)
    exact, rim = np.ones(basis.N), np.setdiff1d(basis.get_dofs().all(), other)
    exact[deformation] = 1.1 * basis.mesh.p.ravel(order="F")
    start = np.zeros(basis.N)
    start[rim] = exact[rim]
    assert fevar.solve(energy, start, rim).u == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("start", [None, 0])
@pytest.mark.parametrize("sample", [NODAL, U], ids=["nodal", "inside cells"])
def test_a_quotient_starts_on_the_side_that_its_bound_allows(sample, start):
    result = fevar.solve((square(GRADIENT) + bound(sample, upper=0)) / square(U), start, "boundary")
    unbound = fevar.solve(square(GRADIENT) / square(U), fixed="boundary")
    assert (result.status, result.energy) == ("converged", pytest.approx(unbound.energy, rel=1e-6))


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
def test_a_quotient_keeps_its_equality_in_a_fixed_norm(norm):
    basis = skfem.Basis(
        skfem.MeshQuad.init_tensor(np.linspace(0, 1, 4), np.linspace(0, 2, 7)), skfem.ElementQuad1()
    )
    u = fevar.value(basis)
    quotient = (square(fevar.gradient(basis)) + equal(integral(u))) / square(u)
    result = fevar.solve(quotient, lambda x: x[1] ** 2 - 4 / 3, norm=norm)
    assert (result.status, result.energy) == (
        "converged",
        pytest.approx(fevar.solve(quotient).energy, rel=1e-4),
    )


def test_a_hessian_that_all_but_vanishes_does_not_set_the_scale():
    """Its first step is 1e18 times too long. With scales taken from there, the solve took 45 factorisations."""
    result = fevar.solve(**nonconvex_problems.quartic())
    assert result.status == "converged"
    assert result.factorizations <= 15


def test_a_step_off_a_critical_start_stays_where_the_energy_is_finite():
    """The longest step inverts a cell."""
    posed = gallery.squeeze(0.6, as_bound=True)
    first = posed.solve()
    again = fevar.solve(posed.energy, first.u, posed.fixed, tol=1e-4)
    assert (again.status, again.energy) == ("converged", pytest.approx(first.energy, rel=1e-4))
