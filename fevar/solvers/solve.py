"""From an energy to its minimiser: condense it where that pays, and choose the method."""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.linalg.threads import blas_threads_for
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers import equalities
from fevar.solvers.condensation import Condensation
from fevar.solvers.fixed_norm import solve_in_fixed_norm
from fevar.solvers.linear_quotient import is_linear_quotient, solve_linear_quotient
from fevar.solvers.parameters import CONDENSING
from fevar.solvers.plain_hull import solve_by_plain_hull
from fevar.solvers.result import Minimiser, Options, WarmStart
from fevar.solvers.second_turn import after_stall
from fevar.solvers.strategy import solve_with_structure


def solve_energy(
    energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None = None
) -> Minimiser:
    """Minimise over the layout's free unknowns, from x, which also holds the values of the fixed ones."""
    with np.errstate(all="ignore"):  # trial points may overflow; the descent never steps to one that does
        if not math.isfinite(value := energy(x)):
            raise InputError(f"The energy is {value} at the starting point; start where it is finite.")
        if is_linear_quotient(energy, x, layout.free):
            return solve_linear_quotient(
                energy, x, options, lambda convex, its: solve_energy(convex, x, layout, its)
            )
        energy = energy.without_fixed_rows(x, layout.free)
        simpler, pairs = equalities.merged(energy)
        found = _condensed_if_it_pays(simpler, x, layout, options, warm)
        if found.status is Status.STALLED and options.gram is None:
            with blas_threads_for(dense_order=0):
                found = after_stall(simpler, found, layout, options)
        return (
            replace(found, multipliers=equalities.parted(found.multipliers, energy, pairs))
            if pairs
            else found
        )


def _condensed_if_it_pays(
    energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None
) -> Minimiser:
    earlier = warm.condensation if warm else None
    is_known = warm is not None and warm.matrix.serves(energy, layout.free)
    condensation = None
    if not is_known and options.gram is None:
        condensation = Condensation.of(energy, layout, earlier)
    if condensation is None:
        with blas_threads_for(dense_order=0):
            return _solved(energy, x, layout, options, warm)

    if condensation is not earlier:
        options.work.factorizations += 1
    small, start = condensation.reduce(energy, x)
    with blas_threads_for(dense_order=len(start)):
        found = _solved(small, start, Layout(condensation.free), options, warm)
    x = condensation.expand(found.x)
    is_settled = found.status is not Status.CONVERGED or _is_elimination_exact(energy, x, options.tol)
    if found.status in (Status.STALLED, Status.UNBOUNDED) or not is_settled:
        with blas_threads_for(dense_order=0):
            return _solved(energy, x, layout, replace(options, initial_gap=None), None)
    return replace(
        found,
        x=x,
        energy=energy(x),
        multipliers=found.multipliers.of_whole(energy, condensation.expand),
        duals=None,
        warm_start=replace(found.warm_start, condensation=condensation),
    )


def _solved(energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None) -> Minimiser:
    if options.gram is not None and not energy.boxes:
        return solve_in_fixed_norm(energy, x, layout, options, warm)
    if warm is None or not warm.matrix.serves(energy, layout.free):
        warm = WarmStart(NewtonMatrix(energy, layout))
    method = solve_with_structure if options.gram is None else solve_by_plain_hull
    return method(energy, x, options, warm)


def _is_elimination_exact(energy: Energy, x: Array, tol: float) -> bool:
    """The matrix is off by its rounding errors, and the energy by the square of their share in it."""
    strain = abs(energy.curvature(x))
    error = EPSILON * float(energy.diagonal @ x**2)
    return error**2 <= CONDENSING.safety * tol * strain * max(strain, abs(energy(x)))
