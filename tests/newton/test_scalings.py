"""Each scaling and cone on its own, against the mathematics that defines it."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fevar.energy.integrands import (
    Differentiable,
    Equality,
    Kind,
    Modulus,
    PositivePart,
    Power,
    Regulariser,
    Violation,
    margin,
)
from fevar.energy.pointwise import dot, modulus, times
from fevar.newton.interior.scalings import SCALINGS, Variables
from fevar.newton.interior.scalings import cone_algebra as cone
from fevar.newton.interior.scalings.epigraph import EpigraphScaling
from fevar.newton.interior.scalings.interface import RowStep

ROWS, BARRIER = 40, 0.01
WEIGHTS = np.full(ROWS, 0.5)
MU = BARRIER / 0.5
WELL = Differentiable(lambda y: (dot(y, y) - 1) ** 2 / 4, lambda y: (dot(y, y) - 1) * y)
SMOOTHED = {
    "scalar norm": (Modulus(), 1),
    "norm": (Modulus(), 3),
    "positive part": (PositivePart(), 1),
    "low power": (Power(1.3), 2),
    "half line": (Violation(), 1),
    "cone": (Violation(3), 3),
}
seeds = st.integers(0, 10**6)


def scaling_for(integrand):
    return SCALINGS[integrand.kind](integrand, WEIGHTS)


def inside_cone(random, components):
    y = random.standard_normal((components, ROWS))
    y[0] = np.linalg.norm(y[1:], axis=0) + random.uniform(0.05, 2, ROWS)
    return y


def jordan(y, z):
    return np.vstack([dot(y, z), y[0] * z[1:] + z[0] * y[1:]])


def on_path(name, y, mu):
    """The dual value of the central path at y, in closed form, and the scaling's own dual variable."""
    if name == "low power":
        r = np.sqrt(dot(y, y) + mu ** (2 / 1.3))
        return 1.3 * r**-0.7 * y, y / r
    if name == "positive part":
        return ((1 + on_path("norm", y, mu)[0]) / 2,) * 2
    z = y / (np.sqrt(dot(y, y) + mu**2) + mu) if "norm" in name else -mu * cone.inverse(y)
    return z, z


def central_model(name, seed):
    integrand, components = SMOOTHED[name]
    scaling, y = scaling_for(integrand), inside_cone(np.random.default_rng(seed), components)
    return scaling, y, scaling.linearise(Variables(y, on_path(name, y, MU)[1]), y, BARRIER)


def test_every_kind_of_integrand_has_a_scaling():
    assert set(SCALINGS) == set(get_args(Kind))


@pytest.mark.parametrize("name", SMOOTHED)
@given(seed=seeds)
def test_on_the_path_the_model_is_the_first_order_expansion(name, seed):
    _, y, model = central_model(name, seed)
    move, small = np.random.default_rng(seed + 1).standard_normal(y.shape), 1e-6
    assert model.dual(y, 1.0) == pytest.approx(on_path(name, y, MU)[0])
    in_y = (on_path(name, y + small * move, MU)[0] - on_path(name, y - small * move, MU)[0]) / (2 * small)
    assert times(model.curvature, move) == pytest.approx(in_y, rel=1e-4, abs=1e-7)
    in_mu = (on_path(name, y, MU * (1 - small))[0] - on_path(name, y, MU * (1 + small))[0]) / (2 * small)
    assert model.tangent == pytest.approx(in_mu, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("name", ["scalar norm", "norm", "positive part", "low power"])
def test_the_merit_function_is_the_potential_of_the_path(name):
    scaling, y, model = central_model(name, 0)
    move = 1e-6 * np.random.default_rng(1).standard_normal(y.shape)
    change = WEIGHTS @ (scaling.merit(y + move, BARRIER) - scaling.merit(y - move, BARRIER))
    assert change == pytest.approx(2 * WEIGHTS @ dot(model.value, move), rel=1e-6)


@pytest.mark.parametrize("name", SMOOTHED)
@pytest.mark.parametrize("common", [False, True])
@given(seed=seeds)
def test_after_any_step_the_variables_are_inside_and_the_curvature_is_positive(name, common, seed):
    scaling, y, model = central_model(name, seed)
    random = np.random.default_rng(seed + 1)
    target = y + 10.0 ** random.integers(-2, 3) * random.standard_normal(y.shape)
    length = scaling.longest_step(model, target, 0.1, common)
    end, before = y + length * (target - y), (y.copy(), model.variables.dual.copy())
    moved = scaling.advance(model, RowStep(target, model.dual(target, 0.1), length, end, common), BARRIER)
    assert 0 < length <= 1
    if scaling.is_barrier:
        assert min(margin(moved.slack).min(), margin(-moved.dual).min()) > 0
    else:
        assert modulus(moved.dual).max() <= 1 + 1e-15
    probe = random.standard_normal(y.shape)
    assert dot(probe, times(scaling.linearise(moved, end, BARRIER).curvature, probe)).min() > 0
    assert np.array_equal(before, (model.variables.slack, model.variables.dual))


@pytest.mark.parametrize("components", [1, 3])
def test_a_constraint_starts_on_the_path_even_from_outside(components):
    outside = -inside_cone(np.random.default_rng(0), components)
    start = scaling_for(Violation(components)).start(outside, BARRIER, room=0.25)
    assert margin(start.slack) == pytest.approx(0.25)
    assert jordan(start.slack, -start.dual) == pytest.approx(MU * np.eye(components, 1) * np.ones(ROWS))


def test_a_few_rows_of_a_bound_do_not_shorten_the_step_for_all():
    scaling, ones = SCALINGS["half_line"](Violation(), np.ones(200)), np.ones((1, 200))
    target = ones.copy()
    target[0, :2] = -99
    model = scaling.linearise(Variables(ones, -ones), ones, BARRIER)
    assert scaling.longest_step(model, target, 1.0, common=False) == 1
    assert scaling.longest_step(model, target, 1.0, common=True) == pytest.approx(0.0099)


def test_a_vanishing_multiplier_leaves_some_curvature():
    ones = np.ones((1, ROWS))
    model = scaling_for(Violation()).linearise(Variables(ones, -1e-30 * ones), ones, BARRIER)
    assert model.curvature.min() >= 0.1 * MU


def test_a_small_dual_value_of_the_positive_part_keeps_its_digits():
    y = np.full((1, ROWS), -1e12)
    model = scaling_for(PositivePart()).linearise(Variables(y, MU / 2 / -y), y, BARRIER)
    assert model.value == pytest.approx(MU / 2e12, rel=1e-9, abs=0)
    assert model.curvature == pytest.approx(MU / 2e24, rel=1e-9, abs=0)


def test_an_equality_is_the_method_of_multipliers():
    scaling, y = scaling_for(Equality()), np.ones((1, ROWS))
    model = scaling.linearise(replace(scaling.start(y, BARRIER, room=1.0), dual=3 * y), y, BARRIER)
    model = replace(model, curvature=1e3 * y)  # the spring that the Newton system gives it
    assert model.dual(0 * y, 0.5) == pytest.approx(3)
    halfway = scaling.advance(model, RowStep(y, model.dual(y, 1.0), 0.5, y), BARRIER)
    assert halfway.dual == pytest.approx(503)


def test_a_relaxed_model_goes_part_of_the_way():
    _, y, model = central_model("norm", 0)
    z, relaxed = model.variables.dual, model.relaxed(np.full(ROWS, 0.1))
    assert relaxed.dual(2 * y, 0.5) - z == pytest.approx(0.1 * (model.dual(2 * y, 0.5) - z))


def test_the_smoothing_follows_the_coefficient_and_not_the_mesh():
    scaling = SCALINGS["norm"](Modulus(), np.array([1.0, 3.0, 2.0]), np.array([1.0, 1.0, 100.0]))
    assert scaling.smoothing(2.0) == pytest.approx([1, 1, 0.01])


def test_active_sets():
    z = np.resize([0.2, -0.999], (1, ROWS))
    on_kink = scaling_for(Modulus()).active_set(Variables(z, z), z, margin=0.01)
    assert on_kink[:2].tolist() == [True, False]
    before, after = -np.ones((1, ROWS)), np.resize([-0.99, -1e-3], (1, ROWS))
    touching = scaling_for(Violation()).active_set(Variables(-before, before), after, margin=0.01)
    assert touching[:2].tolist() == [True, False]


@pytest.mark.parametrize("integrand", [WELL, Power(3.0)], ids=["smooth", "high power"])
def test_a_taylor_model_has_the_gradient_and_the_hessian(integrand):
    random, scaling = np.random.default_rng(0), scaling_for(integrand)
    y, move = random.standard_normal((2, 2, ROWS))
    model = scaling.linearise(scaling.start(0 * y, 1e-30, 0.0), y, 1e-30)
    assert dot(move, times(model.curvature, move)).min() >= -1e-12
    exact = model.with_negative_curvature().dual(y + 1e-6 * move, 0.5)
    assert exact == pytest.approx(integrand.subgradient(y + 1e-6 * move), abs=1e-10)


def test_a_high_power_has_curvature_at_zero():
    scaling, y = scaling_for(Power(4.0)), np.zeros((1, ROWS))
    assert scaling.linearise(scaling.start(y, BARRIER, 0.0), y, BARRIER).curvature == pytest.approx(
        4 * MU**0.5
    )


def test_the_error_of_a_taylor_model():
    scaling, y = scaling_for(WELL), np.full((1, ROWS), 2.0)
    model = scaling.linearise(scaling.start(y, BARRIER, 0.0), y, BARRIER)
    assert scaling.model_error(model, y + 1) == pytest.approx(WEIGHTS.sum() * (2 + 1 / 4), rel=1e-6)


def test_a_regulariser_has_curvature_and_no_force():
    scaling, y = scaling_for(Regulariser()), np.ones((2, ROWS))
    model = scaling.linearise(replace(scaling.start(y, BARRIER, 0.0), regularisation=3.0), y, BARRIER)
    assert not model.dual(y, 1.0).any()
    assert model.dual(y + 2, 1.0) == pytest.approx(6 * y)


@pytest.mark.parametrize("components", [1, 2, 4])
@given(seed=seeds)
def test_cone_algebra(components, seed):
    random = np.random.default_rng(seed)
    y, z, move = (
        inside_cone(random, components),
        inside_cone(random, components),
        random.normal(size=(components, ROWS)),
    )
    assert jordan(y, cone.inverse(y)) == pytest.approx(np.eye(components, 1) * np.ones(ROWS), abs=1e-10)
    assert times(cone.nesterov_todd(y, z), y) == pytest.approx(z, abs=1e-10)
    assert times(cone.nesterov_todd(y, z), cone.inverse(z)) == pytest.approx(cone.inverse(y), abs=1e-9)
    lengths = cone.longest_steps(y, move)
    leaves = margin(move) < 0
    assert margin(y + np.where(leaves, lengths, 0) * move)[leaves] == pytest.approx(0, abs=1e-6)
    assert (lengths[~leaves] > 1e10).all()
    assert (margin(cone.kept_inside(y, 10 * move, 0.01)) >= 0.0099 * margin(y)).all()


def test_the_corrector_gains_an_order():
    """From the path, the error of complementarity is of second order in a Newton step, and then of third."""
    scaling, y, model = central_model("cone", 0)
    move = np.random.default_rng(1).standard_normal(y.shape)

    def error(length, corrected):
        target = y + length * move
        z = (scaling.corrected(model, model, target, 1.0) if corrected else model).dual(target, 1.0)
        return np.abs(z - on_path("cone", target, MU)[0]).max()

    assert error(2e-4, False) / error(1e-4, False) == pytest.approx(4, rel=0.05)
    assert error(2e-4, True) / error(1e-4, True) == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("components", [1, 3])
@given(seed=seeds)
def test_a_norm_as_a_cone_takes_that_cones_step_with_its_height_eliminated(components, seed):
    random = np.random.default_rng(seed)
    slack, multiplier = (inside_cone(random, components + 1) for _ in range(2))
    multiplier /= multiplier[0]
    variables = Variables(slack[1:], -multiplier[1:], height=slack[0])
    norm, whole = EpigraphScaling(Modulus(), WEIGHTS), scaling_for(Violation(components + 1))
    small, large = (
        norm.linearise(variables, slack[1:], BARRIER),
        whole.linearise(Variables(slack, -multiplier), slack, BARRIER),
    )
    target = random.standard_normal((components, ROWS))
    end = slack + small.move(target, 0.3)
    corrected = norm.corrected(small, small, target, 0.3), whole.corrected(large, large, end, 0.3)
    for own, cones in ((small, large), corrected):
        expected = cones.dual(slack + own.move(target, 0.3), 0.3)
        assert expected[0] == pytest.approx(-1)
        assert own.dual(target, 0.3) == pytest.approx(expected[1:])
