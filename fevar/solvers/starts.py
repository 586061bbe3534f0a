"""A start at which the energy is finite, where the user's is none."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.integrands import Differentiable
from fevar.energy.pointwise import identity, split_definite, times
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers.parameters import STARTS
from fevar.solvers.quotients import Relax, quotient_start


def finite_start(
    energy: Energy, x: Array, layout: Layout, work: Work, relax: Relax, rests: Iterator[Array]
) -> Array:
    """x itself if it will do, and else a point with the same fixed values.

    `rests` are states in which a body may be unloaded, and from which its fixed values can be moved to x's.
    """
    with np.errstate(all="ignore"):
        if energy.denominator is not None and math.isfinite(energy.numerator(x)):
            return quotient_start(energy, x, layout, work, relax)
        if math.isfinite(energy(x)):
            return x
        for rest in filter(lambda state: math.isfinite(energy(state)), rests):
            if (reached := _ramped(energy, rest, x, layout, work, relax)) is not None:
                return reached
        raise InputError(
            f"The energy is {energy(x)} at the start, and no way was found from a finite one to the fixed values. "
            "Give a `start` at which it is finite, or move the fixed values in steps of your own."
        )


def _ramped(
    energy: Energy, rest: Array, end: Array, layout: Layout, work: Work, relax: Relax
) -> Array | None:
    """From rest to the fixed values of `end`, in load steps. The free unknowns follow by the tangent stiffness."""
    x, matrix = rest, NewtonMatrix(energy, layout)
    # The constraints are left to the end, since they need not suit a part of the load.
    laws = replace(energy, integrals=tuple(i for i in energy.integrals if not i.is_constraint))
    for _ in range(STARTS.load_steps):
        step, length = _tangent_step(energy, x, (end - x) * ~layout.free, matrix, work), 1.0
        while not math.isfinite(energy(x + STARTS.overshoot * length * step)):
            if (length := length / 2) < STARTS.shortest:
                return None
        if length == 1:
            return np.where(layout.free, x + step, end)
        x = relax(laws, x + length * step)
    return None


def _tangent_step(energy: Energy, x: Array, pushed: Array, matrix: NewtonMatrix, work: Work) -> Array:
    """The step that is `pushed` at the fixed unknowns, and costs least in the convex part of the Hessian."""
    blocks: list[Array | None] = []
    force = sum((form.product(pushed) for form in energy.forms), np.zeros_like(x))
    for integral in energy.integrals:
        blocks.append(None)
        if integral.integrand.kind in ("smooth", "high_power"):
            convex = np.zeros((1, 1))
            if isinstance(integral.integrand, Differentiable):
                hessian = integral.integrand.hessian(integral.sample(x))
                convex = split_definite(np.nan_to_num(hessian, posinf=0, neginf=0))[0]
            # A law may not resist rotation or shear at rest, and a high power resists nothing there.
            convex = convex + STARTS.least_stiffness * (convex.max() or 1.0) * identity(
                integral.sample.components
            )
            blocks[-1] = convex * integral.weights
            force += integral.assemble(times(convex, integral.sample.operator.apply(pushed)))
    matrix.factorize(blocks, work)
    return pushed - matrix.solve(force)
