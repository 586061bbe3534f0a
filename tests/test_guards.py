"""Each guard of the Newton method against a wrong verdict, on a problem that goes wrong without it."""

import numpy as np
import pytest
import skfem

import fevar
from fevar import absolute, black_box, bound, linear, square
from fevar.descent.loop import descend
from fevar.descent.result import Limits, Point, Work
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import Regulariser
from fevar.fem.sampling import nodal_sample
from fevar.linalg import Layout
from fevar.newton.initialisation import Scales, first_state
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.method import NewtonMethod
from fevar.newton.planes import box_cut
from fevar.newton.termination import Accuracy
from random_problems import Verdict, check

BASIS = skfem.Basis(skfem.MeshTri.init_symmetric().refined(3), skfem.ElementTriP1())
GRADIENT, NODAL, RIM = fevar.gradient(BASIS), fevar.value(BASIS, nodal=True), BASIS.get_dofs().flatten()
FREE = ~np.isin(np.arange(BASIS.N), RIM)
MEMBRANE = 0.5 * square(GRADIENT) - linear(NODAL, 10)


@pytest.mark.parametrize("gap", [1e-9, 1e-12])
def test_dual_feasibility(gap):
    """At u = 0 with a tiny barrier parameter, H is so large that ‖a‖² + η is tiny, although the fluid flows."""
    energy = MEMBRANE + absolute(GRADIENT) + 1
    rest, work = Evaluation(energy, np.zeros(BASIS.N)), Work()
    state = first_state(rest, Scales(rest.x, 1.0, [1.0]), gap)
    method = NewtonMethod(state, rest, NewtonMatrix(energy, Layout(FREE)), Accuracy(1e-6, 1.0), work, rest.x)
    result = descend(method, Point(rest.x, rest.value), work, Limits(200))
    assert result.point.value == pytest.approx(fevar.solve(energy, fixed=RIM).energy, rel=2e-6)


def test_primal_feasibility():
    """With a loose tolerance, the penalty of a slight violation fits into the gap."""
    slope = GRADIENT - [2, 0]
    result = fevar.solve(MEMBRANE + bound(slope, upper=3) + 1e9, 0.2 * FREE, fixed=RIM, tol=0.1)
    assert np.linalg.norm(slope(result.u), axis=0).max() <= 3 + 1e-9


def test_cuts_from_afar():
    """The tangent of a function that is not convex can pass through the point from afar, and slope the other way."""
    box = black_box(lambda u: float(np.sin(u[0])), np.cos)
    point, far = Evaluation(box, np.full(1, 2 * np.pi)), box_cut(box, np.array([2 * np.pi + 4.4934094579]))
    assert (far(point.x), far.gradient[0]) == pytest.approx((0, -0.2172), abs=1e-4)
    energy = (
        10 + box + Energy.of(nodal_sample(np.zeros((1, 1), int), np.ones(1), 1, None, None), Regulariser())
    )
    start, work = Evaluation(energy, point.x), Work()
    state = first_state(start, Scales(start.x, 1.0, [1.0]), None)
    matrix = NewtonMatrix(energy, Layout(np.ones(1, dtype=bool)))
    method = NewtonMethod(state, start, matrix, Accuracy(1e-6, 1.0), work, start.x)
    method._cuts.append(far)
    assert descend(method, Point(start.x, 10.0), work, Limits(100)).point.value == pytest.approx(9, abs=1e-4)


def test_polishing_of_multipliers():
    data, box = np.sin(np.arange(BASIS.N)), bound(NODAL, -0.5, 0.2)
    result = fevar.solve(0.5 * square(NODAL - data) + box + 1e4)
    assert result.multiplier(box) == pytest.approx(data - np.clip(data, -0.5, 0.2), abs=1e-3)


def test_overflow_of_the_newton_matrix():
    steep = fevar.smooth(
        NODAL, np.square, lambda y: 2 * y, lambda y: np.where(y > 0, 1e308, 2.0), weight=1e10
    )
    energy = steep + 1e10 * (absolute(GRADIENT) - linear(NODAL, 10))
    assert fevar.solve(energy, fixed=RIM).status == "stalled"
    with pytest.raises(fevar.InputError, match="overflow"):
        fevar.solve(energy, 0.1 * FREE, fixed=RIM)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(18, id="carried samples are renewed after a wild start"),
        pytest.param(160, id="a result that seems 0 is solved again"),
        pytest.param(105, id="a saturated penalty is raised"),
        pytest.param(290, id="a corrector that shortens the step is dropped"),
        pytest.param(52, id="one system reduces the barrier only so far"),
    ],
)
def test_on_random_problems(seed):
    assert check(seed)["verdict"] is Verdict.CORRECT
