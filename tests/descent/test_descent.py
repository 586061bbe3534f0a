import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fevar.descent.function import Function, Ray
from fevar.descent.hull import Bundle, priced_weights, shortest_weights
from fevar.descent.inner import Ball, bisect
from fevar.descent.loop import descend
from fevar.descent.norms import euclidean, matrix_norm
from fevar.descent.paper import Controls, PaperMethod, variant_a
from fevar.descent.parameters import INNER
from fevar.descent.result import Limits, Point, Status, Work
from fevar.errors import InputError
from fevar.validation import functions

UNIT_BALL = Ball(None, 1.0, 0.0, None, armijo=0.3, turn=0.35, attempts=1)


def run(value, subgradient, start, controls=None):
    work, values = Work(), []
    function = Function(value, subgradient, work)

    def stop(point, found):
        return found.candidate.length < 1e-7 and found.ball.radius < 1e-7

    method = PaperMethod(function, lambda _: euclidean, controls or variant_a(1.0), stop)
    start = np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        result = descend(
            method, Point(start, value(start)), work, Limits(2000), lambda p: values.append(p.value)
        )
    return result, values


@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 14), st.sampled_from([1, 1e-6, 1e-12, 0]))
def test_shortest_point_is_optimal_for_nearly_dependent_points(seed, size, count, noise):
    random = np.random.default_rng(seed)
    points = random.standard_normal((size, 3)) @ random.dirichlet([1, 1, 1], count).T
    points += noise * random.standard_normal(points.shape)
    weights = shortest_weights(points)
    shortest = points @ weights
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert (shortest @ points).min() >= shortest @ shortest - 1e-12 * (points**2).sum()


def test_shortest_point_when_one_point_is_a_combination_of_others():
    axes = np.diag([24.142109894025435, 24.126306896607257, 24.089784699678365, 24.08978469967836])
    points = np.insert(axes, 3, [8.032217587125965, 8.037478778336688, 8.049664291259024, 0], axis=1)
    assert ((points @ shortest_weights(points)) ** 2).sum() == pytest.approx(1 / (np.diag(axes) ** -2).sum())


def test_a_short_point_keeps_its_digits_beside_long_ones():
    bundle = Bundle(euclidean, np.array([1.0, 1e-11]))
    bundle.add(np.array([-3.0, 1e-11]))
    assert bundle.shortest.length == pytest.approx(1e-11, rel=1e-4)


def test_priced_weights():
    # ½(2λ − 1)² + (1 − λ)/2 is least at λ = 5/8
    assert priced_weights(np.array([[1.0, -1.0]]), np.array([0.0, 0.5]))[0] == pytest.approx(5 / 8, abs=2e-3)


@pytest.mark.parametrize("rule", ["subgradients", "shortest"])
def test_the_bundle_solves_once_for_each_subgradient_and_never_lengthens(rule):
    random, solves = np.random.default_rng(1), []
    root = random.standard_normal((40, 40))
    matrix = root @ root.T + np.eye(40)
    riesz = matrix_norm(matrix)
    bundle = Bundle(lambda a: solves.append(1) or riesz(a), 1 + random.standard_normal(40), rule, memory=3)
    for _ in range(30):
        before = bundle.shortest.length
        bundle.add(1 + random.standard_normal(40))
        assert bundle.shortest.length <= before * (1 + 1e-12)
    assert len(solves) == 31
    assert matrix @ bundle.shortest.primal == pytest.approx(bundle.shortest.dual)


@pytest.mark.parametrize("rule", ["subgradients", "shortest"])
def test_wolfe_function_descends_strictly_to_its_minimum(rule):
    wolfe = functions.wolfe()
    controls = Controls(0.9, lambda e: e / 0.9, lambda e: 0.35 * e, lambda _, e: e, rule=rule)
    result, values = run(wolfe.value, wolfe.subgradient, [5, 4], controls)
    assert result.status is Status.CONVERGED
    assert result.point.x == pytest.approx([-1, 0], abs=1e-6)
    assert (np.diff(values) < 0).all()


def test_the_bisection_ends_on_a_subgradient_that_never_turns():
    work = Work()
    function = Function(lambda x: abs(x[0]), lambda x: np.ones(1), work)
    ray = Ray(function, Point(np.zeros(1), 0.0), np.ones(1))
    assert bisect(ray, 1.0, UNIT_BALL) is None
    assert work.gradients <= INNER.most_bisections


def test_the_bisection_finds_the_turn_inside_a_nonconvex_segment():
    function = Function(
        lambda x: x[0] + 0.9 * math.sin(math.pi * x[0] / 2) ** 20, lambda x: np.array([slope(x[0])]), Work()
    )

    def slope(x):
        return 1 + 9 * math.pi * math.sin(math.pi * x / 2) ** 19 * math.cos(math.pi * x / 2)

    t = bisect(
        Ray(function, Point(np.zeros(1), 0.0), np.ones(1)),
        1.0,
        UNIT_BALL,
    )
    assert 0 < t < 1
    assert slope(-t) <= 0.35


@pytest.mark.parametrize("undefined", [math.nan, math.inf])
def test_no_step_ends_where_the_function_is_undefined(undefined):
    result, _ = run(
        lambda x: x[0] - math.log(x[0]) if x[0] > 0 else undefined, lambda x: 1 - 1 / x, [5], variant_a(100)
    )
    assert result.point.x == pytest.approx([1], abs=1e-6)


def test_a_function_without_a_minimum_is_unbounded():
    result, _ = run(lambda x: x[0], lambda x: np.ones(1), [0], variant_a(1.0, slope=0.1))
    assert result.status is Status.UNBOUNDED
    assert math.isfinite(result.point.value)


def test_a_start_that_is_not_finite_is_refused():
    with pytest.raises(InputError, match="starting point"):
        run(lambda x: math.nan, np.sign, [1])
