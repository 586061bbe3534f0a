"""The first iterate of the semismooth method, and the rows about which its laws are first linearised."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.newton.drift import null_space, without_drift
from fevar.newton.interface import Problem, Start
from fevar.newton.semismooth.iteration import Iterate
from fevar.newton.semismooth.laws import Law, RowValues, laws_of
from fevar.newton.semismooth.parameters import SWEEPS


def first_iterate(problem: Problem, start: Start) -> tuple[Iterate, RowValues]:
    """Unless the start predicts the flow by an `iterate`, the first step of a yielding material is elastic."""
    energy, free, laws = problem.energy, problem.layout.free, laws_of(problem)
    x = start.x if start.iterate is None else start.iterate
    point = Evaluation(energy, x if start.held is None else _recentred(problem, x, start.held))
    if start.forces is not None:
        forces = start.forces
    elif start.is_warm:
        point = _smoothed(point, free) if has_simple_bounds(energy) else point
        stresses = {k: law.force(point.samples[k]) for k, law in enumerate(laws) if law.is_smooth}
        pulls = (laws[k].integral.sample.operator.adjoint(stress) for k, stress in stresses.items())
        unbalanced = sum(pulls, point.gradient) * free
        forces = [stresses[k] if k in stresses else _balancing(law, unbalanced) for k, law in enumerate(laws)]
    else:
        forces = [np.zeros_like(y) for y in point.samples]
    iterate = Iterate(point, forces, laws, free)
    if start.held is not None:
        return iterate, _in_regimes(iterate, start.held)
    if energy.yields and start.iterate is None:
        samples = [law.first_guess(y) for law, y in zip(laws, iterate.rows.samples)]
        return iterate, RowValues(samples, forces)
    return iterate, iterate.rows


def has_simple_bounds(energy: Energy) -> bool:
    """Whether every row bounds a single unknown."""
    return all(i.integrand.kind == "half_line" and len(i.sample.operator.dofs) == 1 for i in energy.integrals)


def _recentred(problem: Problem, x: Array, held: Sequence[Array]) -> Array:
    """Without the motions that only open gaps limit, and that nothing drives.

    A barrier pushes a part far along those, as a plate away from a bolt's shank. Rounding then drowns its strains.
    """
    if not len(motions := np.array(problem.motions)):
        return x
    load, gaps = problem.energy.load, []
    images = [] if load is None else [(motions @ load)[:, None] / (np.abs(load).sum() or 1.0)]
    for integral, is_held in zip(problem.energy.integrals, held):
        is_gap = integral.integrand.kind == "half_line"
        gaps += [integral.sample] * is_gap
        acts = (integral.weights > 0) & (is_held | (not is_gap))
        images.append(np.array([integral.sample.operator.apply(m)[:, acts].ravel() for m in motions]))
    loose = null_space(np.hstack(images)) @ motions
    return without_drift(x, loose, gaps, np.ones(len(x))) if len(loose) else x


def _balancing(law: Law, force: Array) -> Array:
    """What each row would exert, if on its own it took up this force on its unknowns."""
    operator = law.integral.sample.operator
    levers = (operator.entries**2).sum(axis=1)
    return -operator.apply(force) / np.where(levers > 0, levers, np.inf)


def _in_regimes(iterate: Iterate, held: Sequence[Array]) -> RowValues:
    """Rows that meet their laws, with just these on their kinks."""
    samples, forces = [], []
    for law, y, force, is_held in zip(iterate.laws, iterate.point.samples, iterate.forces, held):
        integral = law.integral
        is_held = (is_held | (integral.integrand.distance_to_kink(y) < 0)) & law.can_move
        samples.append(np.where(is_held, 0.0, y))
        forces.append(np.where(is_held, law.project(force, iterate.rows), law.force(y)))
    return RowValues(samples, forces)


def _smoothed(start: Evaluation, free: Array) -> Evaluation:
    """The start after some projected Jacobi sweeps.

    Interpolation leaves errors from node to node, whose forces would hide those of the contact.
    """
    energy, x = start.energy, start.x
    matrix, (lower, upper) = energy.matrix, _box(energy)
    assert matrix is not None
    row_sums = abs(matrix) @ np.ones(len(x))
    steps = SWEEPS.damping * free / np.where(row_sums > 0, row_sums, np.inf)
    load = matrix @ x - start.gradient
    for _ in range(SWEEPS.count):
        x = x - steps * (matrix @ x - load)
        np.clip(x, lower, upper, out=x, where=free)
    return Evaluation(energy, x)


def _box(energy: Energy) -> tuple[Array, Array]:
    lower, upper = np.full(energy.size or 0, -np.inf), np.full(energy.size or 0, np.inf)
    for integral in energy.integrals:
        (unknowns,), ((slopes,),) = integral.sample.operator.dofs, integral.sample.operator.entries
        offsets = np.broadcast_to(integral.sample.offset[0], slopes.shape)
        for side, tighter, rows in ((lower, np.maximum, slopes > 0), (upper, np.minimum, slopes < 0)):
            tighter.at(side, unknowns[rows], -offsets[rows] / slopes[rows])
    return lower, upper
