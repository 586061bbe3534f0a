"""Rewrites of a problem that make it easier to solve, each with its way back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import Equality
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample, nowhere
from fevar.newton.interface import Problem, Start
from fevar.solvers import equalities
from fevar.solvers.parameters import STARTS
from fevar.solvers.result import Minimiser, Options


@dataclass(frozen=True)
class Task:
    """A problem with its start and options. `back` turns its minimiser into that of the problem first posed."""

    problem: Problem
    start: Start
    options: Options
    back: Callable[[Minimiser], Minimiser] = lambda found: found

    def with_energy(
        self, energy: Energy, back: Callable[[Minimiser], Minimiser] = lambda found: found
    ) -> "Task":
        return replace(
            self, problem=replace(self.problem, energy=energy), back=lambda found: self.back(back(found))
        )


def simplified(task: Task) -> Task:
    """With all the rewrites that lose nothing."""
    for rewrite in (_as_convex_problem, _without_fixed_rows, _with_merged_bounds, _with_useful_start):
        task = rewrite(task)
    return task


def is_linear_quotient(energy: Energy, x: Array, free: Array) -> bool:
    """Whether it is N/D with a linear D, a convex N of degree 1, and constraints.

    Without constraints, the quotient's own Newton step is as quick, and needs no weights for penalties.
    """
    denominator = energy.denominator
    if denominator is None or not denominator.is_linear:
        return False
    kinds = {"norm", "positive_part", "half_line", "cone", "equality"}
    are_conic = all(
        i.integrand.kind in kinds and not (i.sample.offset * i.weights).any() for i in energy.integrals
    )
    has_data = bool(x[~free].any() or energy.constant or denominator.constant or energy.forms or energy.boxes)
    return are_conic and not has_data and any(integral.is_constraint for integral in energy.integrals)


def _as_convex_problem(task: Task) -> Task:
    """A linear quotient is the least N for the start's D. So a limit load gets a proof of its global minimum."""
    energy, x, journal = task.problem.energy, task.start.x, task.options.journal
    if energy.denominator is None or not is_linear_quotient(energy, x, task.problem.layout.free):
        return task
    level, row = energy.denominator.value(x), energy.denominator.subgradient(x)
    used = np.flatnonzero(row)
    operator = Operator(used[:, None], row[None, used, None], len(x))
    held = Integral(Sample(operator, np.full((1, 1), -level), np.ones(1), nowhere(1)), Equality())
    convex = replace(energy, integrals=(*energy.integrals, held), denominator=None)
    scaled = replace(journal, observe=lambda value, error: journal.observe(value / level, error))
    task = replace(task, options=replace(task.options, journal=scaled))
    return task.with_energy(convex, lambda found: replace(found, energy=energy(found.x)))


def _without_fixed_rows(task: Task) -> Task:
    return task.with_energy(task.problem.energy.without_fixed_rows(task.start.x, task.problem.layout.free))


def _with_merged_bounds(task: Task) -> Task:
    """Friction needs the pressure on each of its bounds, so those stay apart."""
    energy = task.problem.energy
    merged, pairs = (energy, []) if task.problem.frictions else equalities.merged(energy)
    if not pairs:
        return task

    def back(found: Minimiser) -> Minimiser:
        return replace(found, multipliers=equalities.parted(found.multipliers, energy, pairs))

    return task.with_energy(merged, back)


def _with_useful_start(task: Task) -> Task:
    """Without forces that belong to other rows, and at rest if that is far better.

    A wild start spoils the scales, and from a large one, a solution that is 0 is never quite reached.
    """
    energy, start = task.problem.energy, task.start
    shapes = [(integral.sample.components, len(integral.weights)) for integral in energy.integrals]
    if start.forces is not None and [force.shape for force in start.forces] != shapes:
        start = replace(start, forces=None)
    if energy.is_convex and not task.problem.frictions:
        rest = np.where(task.problem.layout.free, 0.0, start.x)
        at_rest, at_start = (energy(x) - energy.constant for x in (rest, start.x))
        if abs(at_rest) < STARTS.far_better * at_start and (
            Evaluation(energy, rest).penalties <= Evaluation(energy, start.x).penalties
        ):
            start = Start(rest, factors=start.factors)
    return replace(task, start=start)
