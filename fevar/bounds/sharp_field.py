"""The best lower bound on a mesh: the greatest λ that a Brezzi–Douglas–Marini field of degree 1 proves."""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.bounds.fields import Fields
from fevar.bounds.parameters import CLOSING
from fevar.descent.result import Limits, Work
from fevar.energy.constraints import bound
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample, nowhere
from fevar.energy.terms import quadratic
from fevar.linalg import Layout, side_problem
from fevar.linalg.threads import blas_threads_for
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.interior.method import InteriorPoint
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers.verdict import Verdict


def sharp_field(fields: Fields, estimate: float, tol: float, limits: Limits) -> tuple[Array, Array]:
    """The field, and for each cell the multiplier of div z ≥ λf, which is about the indicator of a Cheeger set.

    `estimate` is roughly h, and the last unknown is λ/estimate.
    """
    domain, values = fields.domain, fields.corner_values
    unit = float(np.average(domain.tension.mean(axis=0), weights=domain.volumes))
    scaled = Operator(values.dofs, values.entries * (unit / domain.tension).ravel(), values.size)
    sources = bound(_counted(_surplus(fields, estimate / unit, tol)), lower=0.0)
    last = np.eye(1, values.size, values.size - 1)[0]
    energy = quadratic(load=last) + sources
    for rows in domain.anisotropy.dual_rows:
        energy += bound(_counted(scaled.mapped(rows[:, :, None])), -1.0 if len(rows) == 1 else None, 1.0)

    free, factors = np.ones(values.size, dtype=bool), domain.wall_factors
    free[fields.wall_unknowns[:, factors == 0]] = False
    if (is_robin := (factors > 0) & (factors < 1)).any():
        shares = unit / domain.wall_tension[:, is_robin].reshape(1, 1, -1)
        outflow = Operator(fields.wall_unknowns[:, is_robin].reshape(1, -1), shares, values.size)
        energy += bound(_counted(outflow), upper=1.0)

    problem = Problem(energy, Layout(free), is_degenerate=domain.anisotropy.is_crystalline)
    found = _nearly_least(problem, -last, tol, limits)
    assert found.duals is not None
    forces = np.abs(found.duals.rows[0][0]) * found.point.energy.integrals[0].weights  # of the sources
    return unit * values.apply(found.point.x).reshape(domain.slopes.shape), forces / domain.volumes


def _surplus(fields: Fields, estimate: float, tol: float) -> Operator:
    """div z − λf in each cell, in units of its typical size.

    Where f all but vanishes, it is raised by a share of its mean that costs less than `tol`. Else the least error of
    div z there would ruin the bound.
    """
    domain, values = fields.domain, fields.corner_values
    dimension, corners, cells = domain.slopes.shape
    typical = float(np.average(domain.density, weights=domain.volumes))
    shares = np.einsum("cli,ckli->kli", domain.slopes, values.entries.reshape(dimension, -1, corners, cells))
    density = np.maximum(domain.density / typical, tol)
    return Operator(
        np.vstack([values.dofs.reshape(-1, cells), np.full(cells, values.size - 1)]),
        np.vstack([shares.reshape(-1, cells) / (estimate * typical), -density])[None],
        values.size,
    )


def _counted(operator: Operator) -> Sample:
    """Equal weights: the multipliers concentrate on the Cheeger set's boundary, where the cells are small."""
    count = operator.dofs.shape[1]
    return Sample(operator, np.zeros((1, 1)), np.full(count, 1 / count), nowhere(count))


def _nearly_least(problem: Problem, start: Array, tol: float, limits: Limits) -> Attempt:
    """It stops at the method's own estimate, with no proof and no active set: a witness is checked whatever it is."""
    errors = [math.inf]
    until_near = replace(
        limits,
        gradients=CLOSING.most_iterations,
        interrupted=lambda: errors[-1] <= tol or limits.interrupted(),
    )
    judge = Verdict(problem.layout.free, tol)
    monitor = Monitor(judge, Work(), until_near, lambda _, error: errors.append(error), lambda: None)
    with side_problem(), np.errstate(all="ignore"), blas_threads_for(dense_order=0):
        # Away from the set's contour, any field without divergence may be added.
        matrix = NewtonMatrix(problem.energy, problem.layout, is_shift_harmless=True)
        return InteriorPoint(matrix, monitor).solve(problem, Start(start))
