"""The verdict on its own: points and dual values that must pass, and for each guard one that must not."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st

import fevar
from fevar import absolute, black_box, bound, linear, positive_part, quadratic, smooth, square
from fevar.energy.duality import Duals, box_cut, denominator_cut
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.absorption import absorbed
from fevar.solvers.verdict import Verdict

BASIS = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 11)), skfem.ElementLineP1())
U, SLOPE, X = fevar.value(BASIS, nodal=True), fevar.gradient(BASIS), BASIS.doflocs[0]
ONES, EVERYWHERE, BUT_FIRST = np.ones(11), np.ones(11, dtype=bool), X > 0
DATA = np.sin(7 * X)


def judge(energy, x, *rows, move=0.0, free=EVERYWHERE, tol=1e-8, **others):
    duals = Duals(
        [
            np.atleast_2d(z * ONES[: len(i.weights)] if np.isscalar(z) else z)
            for i, z in zip(energy.integrals, rows)
        ],
        move * ONES,
        **others,
    )
    return Verdict(free, tol).balance(Evaluation(energy, x * ONES), duals).certificate


def is_ray(energy, direction, x=0.0, free=EVERYWHERE):
    return Verdict(free, 1e-8).is_ray(Evaluation(energy, x * ONES), direction * ONES)


def test_a_minimiser_with_its_dual_values_passes():
    z = np.clip(DATA / 0.4, -1, 1)
    certificate = judge(0.5 * square(U - DATA) + 0.4 * absolute(U), DATA - 0.4 * z, z)
    assert certificate.holds
    assert max(certificate.summary().values()) < 1e-14


@given(seed=st.integers(0, 10**6))
def test_with_balanced_dual_values_the_gap_bounds_the_error(seed):
    random, energy = np.random.default_rng(seed), 0.5 * square(U - DATA) + 0.4 * absolute(U) + 1
    best = np.clip(DATA / 0.4, -1, 1)
    z = np.clip(best + 10.0 ** random.integers(-6, 0) * random.standard_normal(11), -1, 1)
    x = DATA - 0.4 * best + 10.0 ** random.integers(-6, 0) * random.standard_normal(11)
    error = 1 - energy(DATA - 0.4 * best) / energy(x)
    assert judge(energy, x, z, move=DATA - 0.4 * z - x).gap >= error * (1 - 1e-6) - 1e-15


def test_a_kink_in_a_smooth_law_is_not_taken_for_noise():
    assert not judge(smooth(U, np.abs, np.sign) - linear(U, lambda x: 2.0 * (x[0] < 0.2)), 0.0, 0.0).holds


def test_a_point_above_the_minimum_fails_on_the_gap():
    energy = 0.5 * square(U - DATA) + 1
    assert not judge(energy, DATA + 1e-3, move=-1e-3).holds
    assert judge(energy, DATA + 1e-3, move=-1e-3, tol=1e-6).holds


def test_dual_values_outside_their_set_prove_nothing():
    """At u = 0 the gap is 0 for any z, and z = 2 balances the load."""
    assert judge(absolute(U) - linear(U, 0.5), 0, 0.5).holds
    assert not judge(absolute(U) - linear(U, 2), 0, 2).holds
    assert not judge(positive_part(U) + linear(U, 0.5), 0, -0.5).holds
    assert not judge(bound(U, lower=0) - linear(U), 0, 1).holds


def test_a_loose_tolerance_does_not_excuse_an_unbalanced_force():
    assert not judge(absolute(U) - linear(U, 1 + 1e-6), 0, 1, tol=1e-2).holds


def test_a_small_force_counts_with_the_distance_that_it_can_move():
    energy = absolute(U - 1e6) - linear(U - 1e6, 1 + 1e-9) + 1
    assert judge(energy, 1e6, 1, tol=1e-2).holds
    assert not judge(energy, 1e6, 1, tol=1e-6).holds


def test_a_heavy_weight_that_is_not_used_hides_no_force():
    energy = absolute(SLOPE, 1e12) - linear(U)
    assert judge(energy, 0, 0).dual_residual == pytest.approx(1)


def test_multipliers_that_push_against_each_other_hide_no_force():
    energy = bound(U, lower=0) + bound(U * 2, upper=0) - linear(U)
    assert judge(energy, 0, -1, -1).holds
    assert not judge(energy, 0, -2e17, -1e17).holds


def test_a_far_point_cannot_plead_rounding():
    assert not judge(0.5 * square(SLOPE) - linear(U), 1e17, move=1e17).holds


def test_large_multipliers_count_with_their_rounding():
    weights = replace(U, weights=ONES)
    assert not judge(
        bound(weights, lower=0) + bound(weights, upper=0) - linear(weights), 0, 1 - 2.0**40, -(2.0**40)
    ).holds


def test_rounding_does_not_excuse_a_gap_far_out():
    point = Evaluation(square(SLOPE) - linear(U), 1e30 * ONES)
    assert Verdict(EVERYWHERE, 1e-8).allowance(point) < 0.1 * 1e30


def test_a_black_box_that_only_flattens_fails():
    """Beside the force of the second unknown's spring, that on the first is tiny; but it can work without end."""

    def gradient(u):
        return np.r_[-1 / (1 + u[0]), 2 * (u[1] - 1), np.zeros(9)]

    energy = replace(black_box(lambda u: (u[1] - 1) ** 2 - np.log1p(u[0]), gradient), size=11)
    x = np.where(X == 0, 1e6, 1.0)
    assert not judge(energy, x, cuts=[(1.0, box_cut(energy, x))]).holds


def test_an_infeasible_point_fails():
    certificate = judge(0.5 * square(U + 1e-6) + bound(U, lower=0) + 1, -1e-6, 0)
    assert (certificate.holds, certificate.gap, certificate.dual_residual) == (False, 0, 0)
    assert certificate.primal_residual > 0.1


def test_a_smooth_term_has_its_own_derivative_for_a_dual_value():
    energy = smooth(U, np.cosh, np.sinh) - linear(U, np.sinh(1))
    assert judge(energy, 1, 0).holds
    assert not judge(energy, 0, np.sinh(1)).holds
    assert not judge(energy, 0, 0, move=1).holds


def test_a_cut_from_afar_does_not_count():
    """The tangent of sin at this distance passes through the point, and slopes the other way."""
    energy, x = (
        replace(black_box(lambda u: float(np.sin(u[0])), lambda u: np.cos(u[0]) * (X == 0)) + 10, size=11),
        2 * np.pi,
    )
    near, far = (box_cut(energy, (x + distance) * ONES) for distance in (0, 4.493409457909064))
    share = 1 / (1 - far.gradient[0])
    certificate = judge(energy, x, cuts=[(1 - share, near), (share, far)])
    assert max(certificate.gap, certificate.dual_residual) < 1e-8
    assert not certificate.holds


def test_a_quotient_needs_the_tangent_of_its_denominator_at_the_point():
    energy = square(U) / absolute(U, p=2)
    here = denominator_cut(Evaluation(energy, ONES))
    assert judge(energy, 1, denominator=here).holds
    assert not judge(energy, 1, denominator=replace(here, value=0.5)).holds


@pytest.mark.parametrize(
    ("energy", "falls"),
    [
        (square(SLOPE) - linear(U), True),
        (square(SLOPE) + square(U, 1e-12) - linear(U), False),
        (quadratic(square(SLOPE).matrix) - linear(U), True),
        (absolute(U) - linear(U, 1.000001), True),
        (absolute(U) - linear(U, 1), False),
        (absolute(U, 1e-9, p=1.01) - linear(U), False),
        (absolute(U, 0.5, p=1.9) - square(U), True),
        (absolute(U, 1e-9, p=2.1) - square(U), False),
        (bound(U, lower=0) - linear(U), True),
        (bound(U, upper=1e9) - linear(U), False),
        (smooth(U, np.cos, lambda y: -np.sin(y)) - linear(U), True),
        (smooth(U, lambda y: np.exp(-y), lambda y: -np.exp(-y)), False),
    ],
)
def test_rays(energy, falls):
    assert is_ray(energy, 1.0) is falls


def test_a_ray_moves_no_fixed_unknown():
    assert not is_ray(square(SLOPE) - linear(U), 1.0, free=BUT_FIRST)


def test_the_work_of_a_directions_rounding_errors_is_no_ray():
    """The left half moves freely and unloaded. The right half is pressed on its bound, and sinks by rounding."""
    is_right = np.arange(len(ONES)) >= len(ONES) // 2
    energy = fevar.quadratic(load=-1.0 * is_right) + fevar.bound(fevar.sample(np.eye(len(ONES)), 1.0), 0)
    assert not is_ray(energy, np.where(is_right, -1e-15, 1.0))


def test_a_sum_of_squares_takes_over_the_excess_of_a_dual_value_at_its_true_cost():
    """½u² + 0.4|u| − data·u is in balance at u = 0 with z = data/0.4, which is not admissible."""
    energy = square(U, 0.5) + absolute(U, 0.4) - linear(U, DATA) + 1.0
    excess = energy(0 * ONES) - energy(np.sign(DATA) * np.maximum(np.abs(DATA) - 0.4, 0))
    verdict, rest = Verdict(EVERYWHERE, 1e-8), Evaluation(energy, 0 * ONES)
    duals = Duals([DATA[None] / 0.4], 0 * ONES)
    plain = verdict.balance(rest, duals)
    assert plain.certificate.dual_residual > 0.1
    found = verdict.balance(rest, absorbed(energy, duals, plain.rows, room=1.0)).certificate
    assert found.dual_residual < 1e-14
    assert found.gap == pytest.approx(excess)
    assert not found.holds
    assert absorbed(energy, duals, plain.rows, room=excess / 2) is None
