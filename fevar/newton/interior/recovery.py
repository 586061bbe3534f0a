"""Dual values that balance, from those of a Newton step, with the same factorisation.

The step's dual values balance the other terms, but some may lie outside their sets. Projected back, they
leave a force. A solve with H spreads that over the rows that can take it, and so on in turn. Anderson's
extrapolation keeps the balance, since it only mixes dual values that have it. The same rounds remove
the force that an inexact solve has left.
"""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.duality import Balance, Certificate, Duals, Judge, box_cut
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import times
from fevar.newton.interior import forcing
from fevar.newton.interior.absorption import absorbed
from fevar.newton.interior.parameters import RECOVERY
from fevar.newton.interior.system import NewtonSystem


def certified(
    system: NewtonSystem, point: Evaluation, duals: Duals, judge: Judge, room: float = 0.0
) -> tuple[Certificate, Duals]:
    """The certificate that a few such rounds reach, and its dual values.

    The gap has this much `room` for what a sum of squares takes over, which spares the last rounds.
    """
    images: list[Duals] = []
    residuals: list[Array] = []
    least, slow_rounds, gap = math.inf, 0, math.inf
    for _ in range(RECOVERY.rounds):
        balance = judge.balance(point, duals)
        found = balance.certificate
        if found.holds or not 0 < found.dual_residual < math.inf:
            break
        shared = absorbed(point.energy, duals, balance.rows, room)
        if shared and (proof := judge.balance(point, shared).certificate).holds:
            return proof, shared
        if system.matrix.is_iterative and forcing.is_recovery_futile(found, gap, judge.tol):
            break
        slow_rounds = 0 if found.dual_residual < RECOVERY.contraction * least else slow_rounds + 1
        least, gap = min(least, found.dual_residual), found.gap
        if slow_rounds > RECOVERY.patience:
            break
        inner, force = _reflected(system, duals.rows, balance)
        is_projected = not all(map(np.array_equal, duals.rows, balance.rows))
        step = system.element(force, forcing.for_recovery(found, judge.tol, is_projected)).primal
        rows = [
            z - times(model.curvature, integral.sample.operator.apply(step))
            for z, model, integral in zip(inner, system.models, system.integrals)
        ]
        images = [*images[-RECOVERY.depth :], replace(duals, rows=rows, move=duals.move - step)]
        residuals = [*residuals[-RECOVERY.depth :], balance.residual]
        duals = _extrapolated(images, residuals)
    return found, duals


def at_rest(point: Evaluation, duals: Duals) -> Duals:
    """The dual values with which the gap at x is exactly 0: off the kinks they are the derivatives at x.

    Where x and its energy are 0, no other gap is small beside them.
    """
    rows = [
        np.where(integral.integrand.distance_to_kink(y) > 0, integral.integrand.subgradient(y), z)
        for integral, y, z in zip(point.energy.integrals, point.samples, duals.rows)
    ]
    cuts = [(1.0, box_cut(point.energy, point.x))] if point.energy.boxes else []
    return replace(duals, rows=rows, move=np.zeros_like(duals.move), cuts=cuts)


def _reflected(system: NewtonSystem, rows: list[Array], balance: Balance) -> tuple[list[Array], Array]:
    """Dual values that lie as far inside their sets as `rows` lay outside, and the force that they leave.

    A row takes much of its own force back in the next solve. From the boundary, it would overshoot again.
    """
    inner, force = list(balance.rows), balance.residual
    for k, (integral, z, projected) in enumerate(zip(system.integrals, rows, balance.rows)):
        if system.scalings[k].is_smoothed and not np.array_equal(z, projected):
            inner[k] = integral.integrand.project(projected + RECOVERY.reflection * (projected - z))
            force = force + integral.assemble(inner[k] - projected) * system.matrix.is_free
    return inner, force


def _extrapolated(images: list[Duals], residuals: list[Array]) -> Duals:
    """The affine mixture of the images whose mixture of residuals is least."""
    *older, newest = images
    if not older:
        return newest
    changes = np.array(residuals[:-1]) - residuals[-1]
    shares = np.linalg.lstsq(changes.T, -residuals[-1], rcond=None)[0]

    def mixed(latest: Array, others: list[Array]) -> Array:
        return latest + sum(share * (other - latest) for share, other in zip(shares, others))

    rows = [mixed(z, [image.rows[k] for image in older]) for k, z in enumerate(newest.rows)]
    return replace(newest, rows=rows, move=mixed(newest.move, [image.move for image in older]))
