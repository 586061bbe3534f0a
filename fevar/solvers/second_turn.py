"""The row-wise hull's turn, where the Newton method has stalled. It needs no room inside the constraints."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fevar.arrays import Sparse
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.energy.forms import Squares
from fevar.energy.sample import Sample
from fevar.linalg import Layout, NotPositiveDefiniteError
from fevar.solvers.fixed_norm import solve_in_fixed_norm
from fevar.solvers.parameters import SECOND_TURN
from fevar.solvers.result import Minimiser, Options
from fevar.solvers.strategy import below


def after_stall(energy: Energy, stalled: Minimiser, layout: Layout, options: Options) -> Minimiser:
    """A minimiser that the verdict accepts, or else the `stalled` one."""
    if not energy.has_convex_terms or not energy.integrals:
        return stalled
    most = min(options.limits.gradients, options.work.gradients + SECOND_TURN.solves)
    limits = replace(options.limits, gradients=most)
    quiet = Options(options.tol, _gram(energy), limits, options.work)
    try:
        found = solve_in_fixed_norm(energy, stalled.x, layout, quiet, None)
    except (FloatingPointError, NotPositiveDefiniteError):
        return stalled
    if found.status is not Status.CONVERGED:
        return stalled
    below(stalled, options).observe(found.energy, found.certificate.gap)
    return found


def _gram(energy: Energy) -> Sparse:
    """The quadratic terms, and the square of each integral's sample, so that it holds whatever they hold."""
    samples = [integral.sample for integral in energy.integrals]
    squares = [_diagonal_square(y) if y.operator.is_dense else Squares(y, np.ones(1)).matrix for y in samples]
    total = sum(square / (np.abs(square.diagonal()).mean() or 1.0) for square in squares)
    if energy.matrix is None:
        return total
    return sparse.csr_array(energy.matrix) + SECOND_TURN.weight * energy.diagonal.mean() * total


def _diagonal_square(sample: Sample) -> Sparse:
    """It stands in for the square of dense rows, which would fill the matrix."""
    return sparse.diags_array(sample.operator.matrix.power(2).sum(axis=0), format="csr")
