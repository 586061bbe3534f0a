import meshio
import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st

import fevar
from fevar import InputError, absolute, black_box, bound, linear, piecewise, positive_part, smooth, square
from fevar.energy.integrands import Differentiable
from fevar.newton.interior.parameters import CUTS

BASIS = skfem.Basis(skfem.MeshTri.init_symmetric().refined(3).with_defaults(), skfem.ElementTriP1())
U, GRADIENT, NODAL = fevar.value(BASIS), fevar.gradient(BASIS), fevar.value(BASIS, nodal=True)
MEMBRANE, RIM, MASSES = 0.5 * square(GRADIENT) - linear(U, 10), BASIS.get_dofs(), NODAL.weights
CONVEX = {
    "square": square(GRADIENT - [1, 2], lambda x: 1 + x[0]),
    "variation": absolute(GRADIENT) + 3 * absolute(fevar.value(BASIS, "left") - 1),
    "power": absolute(GRADIENT[0] + 2 * GRADIENT[1], p=1.3),
    "positive part": positive_part(1 - NODAL, 2),
    "bounds": bound(NODAL, -1, 1) + bound(GRADIENT, upper=5),
    "piecewise": piecewise(U, [0], [(np.square, lambda s: 2 * s), (lambda s: 3 * s, lambda s: 3)]),
}


@pytest.mark.parametrize("name", CONVEX)
@given(seed=st.integers(0, 10**6))
def test_the_subgradient_inequality(name, seed):
    energy, random = CONVEX[name], np.random.default_rng(seed)
    x = np.round(random.standard_normal(BASIS.N))  # on many kinks
    y = x + 10.0 ** random.integers(-4, 1) * random.standard_normal(BASIS.N)
    assert energy.value(y) >= energy.value(x) + energy.subgradient(x) @ (y - x) - 1e-11


def test_terms_integrate_what_they_say():
    x = BASIS.doflocs[0]
    assert (2 * square(U - 1) - linear(U) + 4)(x) == pytest.approx(2 / 3 - 1 / 2 + 4)
    assert absolute(fevar.value(BASIS, "boundary", nodal=True))(x) == pytest.approx(2)
    assert (positive_part(NODAL - 0.5) / absolute(GRADIENT))(x) == pytest.approx(1 / 8, rel=1e-2)


def test_soft_thresholding_and_its_multiplier():
    data, l1 = np.sin(np.arange(BASIS.N)), absolute(NODAL)
    result = fevar.solve(0.5 * square(NODAL - data) + 0.4 * l1, tol=1e-12)
    assert result.u == pytest.approx(data - np.clip(data, -0.4, 0.4), abs=1e-6)
    assert result.multiplier(l1) == pytest.approx(np.clip(data, -0.4, 0.4), abs=1e-6)
    assert np.array_equal(result.at_kink(l1), np.abs(data) < 0.4)


def test_projection_and_its_multiplier():
    data, box = np.sin(np.arange(BASIS.N)), bound(NODAL, -0.5, 0.2)
    result = fevar.solve(0.5 * square(NODAL - data) + box)
    assert result.multiplier(box) == pytest.approx(data - np.clip(data, -0.5, 0.2), abs=1e-4)


def test_a_bound_may_hold_with_equality_at_fixed_unknowns():
    data = np.sin(np.arange(BASIS.N))
    result = fevar.solve(0.5 * square(NODAL - data) + bound(NODAL, lower=0), fixed=RIM)
    data[RIM] = 0
    assert result.status == "converged"
    assert result.u == pytest.approx(np.maximum(data, 0), abs=1e-5)


@pytest.mark.parametrize("stiffness", [1, 1e-6])
@pytest.mark.parametrize("idle", [0, bound(NODAL, -0.05, 0.2)], ids=["alone", "in a box"])
def test_a_stiff_positive_part_acts_as_a_bound(stiffness, idle):
    membrane = 0.5 * stiffness * square(GRADIENT) - linear(NODAL, 10)
    result = fevar.solve(membrane + positive_part(NODAL - 0.1, 1e6) + idle, fixed=RIM)
    assert result.status == "converged"
    assert result.energy == pytest.approx(
        fevar.solve(membrane + bound(NODAL, upper=0.1), fixed=RIM).energy, rel=1e-7
    )


@pytest.mark.parametrize("energy", [absolute(GRADIENT, p=10) - linear(U), MEMBRANE + bound(NODAL, upper=0.3)])
def test_a_wild_start_does_not_loosen_the_tolerance(energy):
    start = 100 * np.sin(np.arange(BASIS.N) ** 2.0)
    start[RIM] = 0
    assert fevar.solve(energy, start, fixed=RIM).energy == pytest.approx(
        fevar.solve(energy, fixed=RIM).energy, rel=5e-8
    )


def test_an_indefinite_quadratic_in_a_box():
    basis = skfem.Basis(fevar.load_mesh("square.msh"), skfem.ElementTriP1())
    u, box = fevar.value(basis), bound(fevar.value(basis, nodal=True), -1, 1)
    result = fevar.solve(
        0.5 * square(fevar.gradient(basis)) - linear(u, 10) - 100 * square(u) + box, fixed=basis.get_dofs()
    )
    assert result.status == "converged"
    assert "critical point" in result.message
    assert np.median(result.multiplier(box)[result.at_kink(box)]) == pytest.approx(210, rel=1e-3)


def test_elastoplastic_torsion_of_a_round_bar():
    basis = skfem.Basis(skfem.MeshTri.init_circle(4), skfem.ElementTriP1())
    stress, r = fevar.gradient(basis), np.hypot(*basis.doflocs)
    result = fevar.solve(
        0.5 * square(stress) - linear(fevar.value(basis), 4) + bound(stress, upper=1), fixed=basis.get_dofs()
    )
    assert result.u == pytest.approx(np.where(r < 0.5, 0.75 - r * r, 1 - r), abs=0.015)
    assert np.linalg.norm(stress(result.u), axis=0).max() <= 1 + 1e-9


def test_a_smooth_integrand_whose_hessian_vanishes_at_the_start():
    quartic = smooth(GRADIENT, lambda g: (g * g).sum(0) ** 2, lambda g: 4 * g * (g * g).sum(0))
    result, expected = (
        fevar.solve(term - linear(U), fixed=RIM) for term in (quartic, absolute(GRADIENT, p=4))
    )
    assert result.status == expected.status == "converged"
    assert result.energy == pytest.approx(expected.energy, rel=2e-8)


def test_a_law_with_both_kinds_of_kink():
    """½(u − data)² + min(|u|, 0.2) is least at 0 for small data, and at the data for large."""
    flat = (lambda s: 0.2, lambda s: 0)
    law = piecewise(
        NODAL, [-0.2, 0, 0.2], [flat, (np.negative, lambda s: -1), (np.positive, lambda s: 1), flat]
    )
    data = np.resize([0.1, 3, -0.15, -2], BASIS.N)
    result = fevar.solve(0.5 * square(NODAL - data) + law)
    assert result.u == pytest.approx(data * (np.abs(data) > 1), abs=1e-6)
    assert "critical point" in result.message


def test_the_inner_algorithm_carries_what_the_structured_candidate_cannot(override):
    nodes = np.arange(5, BASIS.N, 30)

    def subgradient(u):
        return 2.0 * np.bincount(nodes, np.sign(u[nodes] - 0.1), BASIS.N)

    structured = MEMBRANE + 0.1 * absolute(GRADIENT)
    least = fevar.solve(
        structured + absolute((NODAL - 0.1).restricted(nodes), 2 / MASSES[nodes]), fixed=RIM
    ).energy
    energy = structured + black_box(lambda u: 2 * np.abs(u[nodes] - 0.1).sum(), subgradient)
    whole = fevar.solve(energy, fixed=RIM)
    override(CUTS, most_new=0)
    alone = fevar.solve(energy, fixed=RIM)
    assert (whole.status, alone.status) == ("converged", "stalled")
    assert whole.energy == pytest.approx(least, rel=3e-8)
    assert alone.energy > least + 1e-3 * abs(least)
    assert (np.diff([row["energy"] for row in whole.history]) < 0).all()


@pytest.mark.parametrize(
    ("hidden", "shown"),
    [
        (MEMBRANE, 0),
        (MEMBRANE, 12 * absolute(NODAL - 0.2)),
        (5e3 * square(NODAL), MEMBRANE),
        (-absolute(NODAL - 0.2), MEMBRANE),
    ],
    ids=["alone", "with kinks", "stiff", "concave"],
)
def test_a_black_box_gives_the_answer_of_the_term_inside_it(hidden, shown):
    result = fevar.solve(black_box(hidden.value, hidden.subgradient) + shown, fixed=RIM, basis=BASIS)
    assert result.status == "converged"
    assert result.energy == pytest.approx(fevar.solve(hidden + shown, fixed=RIM).energy, rel=1e-7)


@pytest.mark.parametrize(
    "energy", [MEMBRANE, linear(U), absolute(GRADIENT) - linear(U), MEMBRANE - 100 * square(U)]
)
def test_an_energy_without_a_minimum(energy):
    assert fevar.solve(energy).status == "unbounded"


def test_fixed_values_come_from_the_start():
    x = BASIS.doflocs[0]
    result = fevar.solve(square(GRADIENT), np.where(x == 1, 1.0, 0), fixed=(x == 0) | (x == 1))
    assert result.u == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize(
    ("mesh", "element"),
    [
        (skfem.MeshTri().refined(3), skfem.ElementTriP2()),
        (skfem.MeshTri().refined(4), skfem.ElementTriCR()),
        (skfem.MeshQuad().refined(4), skfem.ElementQuad1()),
        (skfem.MeshQuad().refined(3), skfem.ElementQuad2()),
        (skfem.MeshTri().refined(4), skfem.ElementVector(skfem.ElementTriP1())),
    ],
    ids=["P2", "Crouzeix-Raviart", "Q1", "Q2", "vector"],
)
def test_other_elements(tmp_path, mesh, element):
    basis = skfem.Basis(mesh, element)
    variation = absolute(fevar.gradient(basis))
    result = fevar.solve(
        (variation + absolute(fevar.value(basis, "boundary"))) / absolute(fevar.value(basis, nodal=True))
    )
    assert result.status == "converged"
    assert result.energy == pytest.approx(2 + np.sqrt(np.pi), rel=0.03)
    name = '=<"dual"> & ü'
    result.write(tmp_path / "u.vtu", x=basis.doflocs[0], **{name: result.multiplier(variation)})
    written = meshio.read(tmp_path / "u.vtu")
    assert list(written.cell_data) == [name]
    assert written.point_data["x"].reshape(len(written.points), -1)[:, 0] == pytest.approx(
        written.points[:, 0], abs=1e-12
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: U - np.ones(7), "does not fit"),
        (lambda: U + NODAL, "not at the same points"),
        (lambda: absolute(U, -1), "must not be negative"),
        (lambda: bound(NODAL, 1, 0), "must lie below"),
        (lambda: piecewise(U, [0], [(np.sin, np.cos), (np.cos, np.sin)]), "law jumps"),
        (lambda: fevar.value(BASIS, "lefty"), "Did you mean 'left'"),
        (lambda: square(U) / square(U) + square(U), "quotient"),
        (lambda: fevar.solve(MEMBRANE + bound(NODAL, lower=1), fixed=RIM), "cannot all hold"),
        (lambda: fevar.solve(MEMBRANE + bound(NODAL, lower=1) + bound(NODAL, upper=0)), "cannot all hold"),
        (lambda: fevar.solve(MEMBRANE, fixed=[10**6]), "`fixed` must be"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("weight", [2, 100])
def test_a_black_box_may_be_all_that_holds_a_motion(weight):
    energy = 0.5 * square(GRADIENT) - linear(U, lambda x: 1 + np.cos(np.pi * x[0]))
    mean = black_box(lambda u: weight * abs(MASSES @ u), lambda u: weight * np.sign(MASSES @ u) * MASSES)
    result = fevar.solve(energy + mean)
    assert result.status == "converged"
    assert result.energy == pytest.approx(
        fevar.solve(energy + fevar.equal(fevar.integral(U))).energy, rel=1e-7
    )


def test_a_square_that_is_added_twice_counts_twice():
    basis = skfem.Basis(skfem.MeshTri().refined(3), skfem.ElementTriP1())
    slope = fevar.gradient(basis)
    square, rest = fevar.square(slope, 0.5), fevar.absolute(slope, 1.5) - fevar.linear(fevar.value(basis), 10)
    twice, doubled = (
        fevar.solve(part + rest, fixed=basis.get_dofs()) for part in (square + square, 2 * square)
    )
    assert (twice.status, twice.factorizations) == ("converged", doubled.factorizations)
    assert twice.energy == pytest.approx(doubled.energy, rel=1e-10)


def test_a_hessian_by_differences_stays_within_the_laws_domain():
    law, y = Differentiable(lambda y: y * np.log(y), lambda y: np.log(y) + 1), np.array([[1e-12, 1.0]])
    with np.errstate(invalid="ignore"):
        assert law.hessian(y)[0] == pytest.approx(1 / y, rel=1e-6)
