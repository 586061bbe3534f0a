"""An eigenfunction of the p-Laplacian that changes its sign, from a function near it.

If the positive part of u has the share θ of ∫|u|ᵖ, the whole quotient is θ·q₊ + (1 − θ)·q₋. A descent on that at a
fixed θ, and a change of θ toward the part with the greater quotient, are taken in turn until q₊ = q₋. That makes the
greater of the two least, and u is then an eigenfunction of the discrete problem.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.constraints import equal
from fevar.energy.duality import Certificate
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample, nowhere
from fevar.linalg import factorize
from fevar.models.eigen.power_quotient import PowerQuotient
from fevar.models.parameters import BALANCING
from fevar.models.solver import Solver
from fevar.newton.interface import Start
from fevar.solvers.result import Minimiser


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """`value` is that of the `PowerQuotient`."""

    u: Array
    value: float
    status: Status
    certificate: Certificate


class Parts(NamedTuple):
    """`odds` is log(θ/(1 − θ)), and `values` are q₊ and q₋."""

    odds: float
    values: Array

    @classmethod
    def of(cls, quotient: PowerQuotient, u: Array) -> "Parts | None":
        """Each part's share of N and of D is its work against their gradients. None if u has one sign."""
        signed = np.array([np.maximum(u, 0), np.minimum(u, 0)])
        tops, bottoms = (signed @ term.subgradient(u) for term in (quotient.numerator, quotient.denominator))
        return cls(math.log(bottoms[0] / bottoms[1]), tops / bottoms) if min(*tops, *bottoms) > 0 else None

    @property
    def excess(self) -> float:
        """log(q₊/q₋). It falls as the odds rise, unless each part has a chamber to itself."""
        return math.log(self.values[0] / self.values[1])

    @property
    def are_alike(self) -> bool:
        return abs(self.odds) < BALANCING.alike

    @property
    def whole(self) -> float:
        return float(expit([self.odds, -self.odds]) @ self.values)

    @property
    def weights(self) -> Array:
        """Of the parts in the denominator. A small part is held to its own quotient, for which its shape is stable.

        Parts of like size have none, since with those every balance between them would be stationary.
        """
        return (self.values / self.whole) ** math.tanh(self.odds / 2) ** BALANCING.weight_power

    def gain(self, slope: float) -> float:
        """By what share the whole quotient may rise until the two are equal, if the excess falls at this slope."""
        excess, lower_share = abs(self.excess), expit(-self.odds if self.excess > 0 else self.odds)
        return float(lower_share * excess * min(excess / slope / 2, 1))


def balanced(quotient: PowerQuotient, free: Array, u: Array, solver: Solver) -> Eigenpair:
    """It has converged once the descent has, and a better θ would gain less than `tol`.

    Otherwise the result is the function whose greater quotient was least.
    """
    u = _with_both_parts(quotient, u / np.abs(u).max())
    best = Eigenpair(u, quotient.numerator(u) / quotient.denominator(u), Status.STALLED, Certificate())
    gap, ceiling, slope, before = BALANCING.first_gap, math.inf, None, None
    for _ in range(BALANCING.most_turns):
        if (turn := _descended(quotient, free, u, gap, solver)) is None:
            break
        found, parts = turn
        if found.status not in (Status.CONVERGED, Status.STALLED):
            return replace(best, status=found.status)
        if before is not None and parts.odds != before.odds:
            slope = float(
                np.clip((before.excess - parts.excess) / (parts.odds - before.odds), *BALANCING.slopes)
            )
        u, is_best = found.x / np.abs(found.x).max(), parts.values.max() < ceiling
        ceiling = min(ceiling, parts.values.max())
        gap = min(parts.gain(slope or BALANCING.slopes[0]), abs(ceiling / parts.whole - 1))
        holds = found.status is Status.CONVERGED and gap <= solver.tol
        certificate = replace(found.certificate, gap=max(found.certificate.gap, gap), holds=holds)
        if holds:
            return Eigenpair(u, parts.whole, Status.CONVERGED, certificate)
        best = Eigenpair(u, parts.whole, Status.STALLED, certificate) if is_best else best
        if not parts.are_alike:
            reach = min(abs(parts.odds), BALANCING.reach)
            u = _rescaled(
                quotient, u, float(np.clip(parts.excess / (slope or BALANCING.first_slope), -reach, reach))
            )
        gap, before = min(gap, BALANCING.first_gap), parts
    return best


def _descended(
    quotient: PowerQuotient, free: Array, u: Array, gap: float, solver: Solver
) -> tuple[Minimiser, Parts] | None:
    """The least quotient with the sizes of u's parts in proportion. None if the descent has lost hold of them."""
    if (aim := Parts.of(quotient, u)) is None:
        return None
    normal, mode = _falling_mode(quotient, free, u, solver)
    if aim.are_alike:
        u = _levelled(quotient, u, aim, mode)
        aim = Parts.of(quotient, u) or aim
    normal = _through(normal, u)
    nodes = np.flatnonzero(normal)
    row = Operator(nodes[:, None], normal[None, nodes, None] / normal.sum(), len(u))
    plane = equal(Sample(row, np.zeros((1, 1)), np.ones(1), nowhere(1)))
    problem = quotient.problem_of_parts(free, plane, u, aim.weights)
    found = solver.minimise(problem, Start(u, True, gap), quotient.space)
    parts = Parts.of(quotient, found.x / np.abs(found.x).max())
    return None if parts is None or abs(parts.odds - aim.odds) > BALANCING.most_drift else (found, parts)


def _falling_mode(quotient: PowerQuotient, free: Array, u: Array, solver: Solver) -> tuple[Array, Array]:
    """The one mode of the Hessian in which the quotient falls, by inverse iteration from |u|; first its masses.

    They measure the sizes of u's parts. Those of |u| would let a descent slip aside if a third eigenvalue is close.
    """
    stiffness, mass = quotient.hessians(u)
    solve = factorize(stiffness[free][:, free], quotient.space.points[free])
    solver.work.factorizations += 1
    mode = np.abs(u)
    for _ in range(BALANCING.inverse_steps):
        masses = _through(mass @ mode * free, u)
        mode[free] = np.abs(solve(masses[free]))
    return masses, mode / mode.max()


def _through(normal: Array, u: Array) -> Array:
    """A positive vector, scaled on each of u's parts so that it is orthogonal to u."""
    return normal / np.where(u > 0, normal @ np.maximum(u, 0), normal @ np.maximum(-u, 0))


def _levelled(quotient: PowerQuotient, u: Array, start: Parts, mode: Array) -> Array:
    """u, moved along the mode until its parts' quotients are equal, or until their sizes have changed much."""
    from scipy.optimize import brentq

    def excess(length: float) -> float:
        parts = Parts.of(quotient, u + length * mode)
        return (
            -start.excess
            if parts is None or abs(parts.odds - start.odds) > BALANCING.most_drift
            else parts.excess
        )

    length = BALANCING.first_length * start.excess / quotient.p
    if abs(length) < BALANCING.shortest:
        return u
    while excess(length) * start.excess > 0:
        length *= 4
    return u + brentq(excess, 0, length, xtol=BALANCING.root_tol * abs(length)) * mode


def _rescaled(quotient: PowerQuotient, u: Array, in_odds: float) -> Array:
    u = np.where(u > 0, math.exp(in_odds / quotient.p), 1) * u
    return u / np.abs(u).max()


def _with_both_parts(quotient: PowerQuotient, u: Array) -> Array:
    """A part that was small for another power may be lost to rounding for this one."""
    if not u.min() < 0 < u.max():
        return u
    odds = quotient.p * math.log(u.max() / -u.min())
    return _rescaled(quotient, u, float(np.clip(odds, -BALANCING.first_odds, BALANCING.first_odds)) - odds)
