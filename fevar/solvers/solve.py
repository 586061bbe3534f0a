"""From an energy to its minimiser: condense it where that pays, and choose the method."""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.linalg.threads import blas_threads_for
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.parameters import STOPPING
from fevar.solvers.condensation import Condensation
from fevar.solvers.fixed_norm import solve_in_fixed_norm
from fevar.solvers.interior_point import solve_by_newton
from fevar.solvers.parameters import RESTARTS
from fevar.solvers.result import Minimiser, Options, WarmStart


def solve_energy(
    energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None = None
) -> Minimiser:
    """Minimise over the layout's free unknowns, from x, which also holds the values of the fixed ones."""
    with np.errstate(all="ignore"):  # trial points may overflow; the descent never steps to one that does
        if not math.isfinite(value := energy(x)):
            raise InputError(f"The energy is {value} at the starting point; start where it is finite.")
        energy = energy.without_fixed_rows(x, layout.free)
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
        return replace(
            found,
            x=x,
            energy=energy(x),
            multipliers=found.multipliers.of_whole(energy, condensation.expand),
            warm_start=replace(found.warm_start, condensation=condensation),
        )


def _solved(energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None) -> Minimiser:
    """A solve, repeated from its result while that seems to be 0 beside a wild start."""
    if warm is None or not warm.matrix.serves(energy, layout.free):
        warm = WarmStart(NewtonMatrix(energy, layout))
    method = solve_by_newton if options.gram is None else solve_in_fixed_norm
    found = method(energy, x, options, warm)
    for _ in range(RESTARTS.most):
        size = found.warm_start.size
        seems_zero = found.status is Status.CONVERGED and abs(found.energy) < STOPPING.zero * size
        if not seems_zero or np.array_equal(found.x, x):
            break
        found = method(energy, found.x, replace(options, initial_gap=None), warm)
        if found.warm_start.size > RESTARTS.deflation * size:
            break
    return found
