"""The start and the scale of a quotient N/D."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.forms import Assembled
from fevar.energy.parameters import TOLERANCES
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.springs import springs
from fevar.solvers.measures import is_feasible
from fevar.solvers.parameters import QUOTIENT_STARTS, VERDICT
from fevar.solvers.prepare import is_linear_quotient
from fevar.solvers.result import Minimiser

Relax = Callable[[Energy, Array], Array]  # from an energy and a start to a rough minimiser


def quotient_start(energy: Energy, x: Array, layout: Layout, work: Work, relax: Relax) -> Array:
    """x, moved onto the equalities; or the best of a few simple shapes, if the constraints leave x no denominator.

    The fixed values stay. Where the energy has no scale of its own, a shape gets the denominator 1.
    """
    denominator, free = energy.denominator, layout.free
    assert denominator is not None
    is_convex = is_linear_quotient(energy, x, free)  # then a start need not heed the constraints
    onto_equalities = np.asarray if is_convex else _projection(energy, x, layout, work)

    def is_in_reach(start: Array) -> bool:
        return is_convex or not _is_cut_off(energy, start, relax)

    nearest = onto_equalities(x)
    if _is_usable(energy, nearest) and denominator(nearest) > QUOTIENT_STARTS.kept * denominator(x):
        if is_in_reach(nearest):
            return nearest
        nearest = onto_equalities(np.where(free, 0.0, x))
    sizes = (np.abs(x).max() or 1.0) * QUOTIENT_STARTS.growth ** np.arange(QUOTIENT_STARTS.sizes)
    usable = []
    for shape in _shapes(denominator, x, layout):
        move = onto_equalities(nearest + shape * free) - nearest
        if np.abs(move).max() > QUOTIENT_STARTS.vanished:
            trials = (nearest + size * move for size in sizes)
            usable += [trial for trial in trials if _is_usable(energy, trial)][:1]
    if not usable:
        raise InputError(
            "No start was found at which the denominator is positive. Check its sign, or give `start`."
        )
    usable.sort(key=energy)
    best = next(filter(is_in_reach, usable), usable[0])
    return best * _factor_to(1.0, energy, best, free)[0]


def at_scale_of(start: Array, found: Minimiser, energy: Energy, free: Array) -> Minimiser:
    """With the start's denominator, if the energy is a quotient that has no scale of its own."""
    if energy.denominator is None:
        return found
    with np.errstate(all="ignore"):  # a descent without an end may have gone very far
        factor, degree = _factor_to(energy.denominator(start), energy, found.x, free)
    old = found.multipliers
    duals = [factor ** (degree - 1) * z for z in old.duals]
    return replace(found, x=factor * found.x, multipliers=replace(old, duals=duals, point=factor * old.point))


def _factor_to(level: float, energy: Energy, x: Array, free: Array) -> tuple[float, float]:
    """The factor on x that gives the denominator this level, and the denominator's degree; or 1 and 1."""
    denominator = energy.denominator
    assert denominator is not None
    here = denominator(x)
    if not (here > 0 and energy.is_scale_free(x, free) and denominator(2 * x) > here):
        return 1.0, 1.0
    degree = math.log2(denominator(2 * x) / here)
    factor = (level / here) ** (1 / degree)
    is_homogeneous = math.isclose(denominator(factor * x), level, rel_tol=VERDICT.feasible)
    return (factor, degree) if is_homogeneous else (1.0, 1.0)


def _is_usable(energy: Energy, x: Array) -> bool:
    """A denominator may be 0 but for rounding, as ∫|∇u| is for a constant. With other signs, it is far larger."""
    assert energy.denominator is not None
    scrambled = abs(energy.denominator(x * np.random.default_rng(0).choice([-1, 1], len(x))))
    return math.isfinite(energy(x)) and energy.denominator(x) > TOLERANCES.same_value * scrambled


def _is_cut_off(energy: Energy, x: Array, relax: Relax) -> bool:
    """Whether the denominator vanishes on the way to the nearest feasible point. No descent passes that pole."""
    assert energy.denominator is not None
    constraints = tuple(integral for integral in energy.integrals if integral.is_constraint)
    # The constant keeps the minimum off 0, so that a relative accuracy is one of |x|².
    nearness = replace(_half_square(len(x), constraints), load=x, constant=float(x @ x))
    if is_feasible(Evaluation(nearness, x)):
        return False
    tangent = energy.denominator.subgradient(x)
    whole = float(tangent @ x)
    return whole > 0 and float(tangent @ relax(nearness, x)) < QUOTIENT_STARTS.cut_off * whole


def _half_square(size: int, constraints: tuple[Integral, ...]) -> Energy:
    return Energy(size, (Assembled(sparse.eye_array(size, format="csr"), True),), integrals=constraints)


def _shapes(denominator: Energy, x: Array, layout: Layout) -> Iterator[Array]:
    """Shapes of size 1: a constant, ramps, the denominator's steepest ascent, and noise, to which no term is blind."""
    ramps = [] if layout.points is None else (layout.points - layout.points.mean(axis=0)).T
    noise = np.random.default_rng(0).uniform(-1, 1, len(x))
    for shape in (np.ones_like(x), *ramps, denominator.subgradient(x), noise):
        if 0 < (size := np.abs(shape * layout.free).max()) < math.inf:
            yield from (shape / size, -shape / size)


def _projection(energy: Energy, x: Array, layout: Layout, work: Work) -> Callable[[Array], Array]:
    """Onto the equalities. Toward them, the denominator of a start that breaks them may vanish."""
    equalities = tuple(integral for integral in energy.integrals if integral.integrand.kind == "equality")
    if not equalities:
        return np.asarray
    nearness = _half_square(len(x), equalities)
    around, matrix = np.where(layout.free, 1.0, np.inf), NewtonMatrix(nearness, layout)
    blocks = [springs(equality, around, QUOTIENT_STARTS.stiffness, x, 0.0) for equality in equalities]
    matrix.factorize(blocks, work)

    def projected(point: Array) -> Array:
        for _ in range(QUOTIENT_STARTS.projections):
            if is_feasible(Evaluation(nearness, point)):
                break
            pulls = [
                i.sample.operator.adjoint(block * i.sample(point)) for i, block in zip(equalities, blocks)
            ]
            point = point - matrix.solve(np.sum(pulls, axis=0))
        return point

    return projected
