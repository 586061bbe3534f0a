"""One attempt by the row-wise hull, in a norm that never changes, and the proof of its point."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.parameters import LOOP
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import Certificate, Duals
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.forms import Assembled
from fevar.energy.multipliers import Multipliers
from fevar.linalg import NotPositiveDefiniteError
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.springs import springs
from fevar.rowwise.method import RowwiseMethod
from fevar.rowwise.norm import FixedNorm
from fevar.rowwise.proximal import is_on_kink
from fevar.solvers.measures import is_feasible
from fevar.solvers.parameters import HELD, STAND_IN

StandIn = Callable[[Array], Attempt]  # a Newton solve from this start, which the ladder offers


def norm_of(
    problem: Problem, x: Array, gram: Sparse, earlier: NewtonMatrix | None, work: Work
) -> tuple[NewtonMatrix, FixedNorm]:
    """The factorised matrix of a fixed norm, and the norm. `earlier` may be that matrix already.

    A quotient's equalities get stiff springs in it. N − f·D is concave toward any lower quotient that they forbid,
    and their multipliers would lag behind that.
    """
    energy, free = problem.energy, problem.layout.free
    equalities = tuple(i for i in energy.integrals if i.integrand.kind == "equality" and energy.denominator)
    is_same = (
        earlier is not None and earlier.forms[0].matrix is gram and not (equalities or earlier.operators)
    )
    if earlier is not None and is_same and np.array_equal(earlier.is_free, free):
        matrix = earlier
    else:
        matrix = NewtonMatrix(Energy(len(x), (Assembled(gram),), integrals=equalities), problem.layout)
        around = np.where(free, gram.diagonal(), np.inf)
        matrix.factorize([springs(equality, around, HELD.stiffness, x, 0.0) for equality in equalities], work)
    return matrix, FixedNorm(gram, free, matrix.precondition)


class RowwiseDescent:
    """A `Method` for energies without black boxes."""

    def __init__(self, norm: FixedNorm, monitor: Monitor, stand_in: StandIn) -> None:
        self._norm, self._monitor, self._stand_in = norm, monitor, stand_in

    def solve(self, problem: Problem, start: Start) -> Attempt:
        energy, monitor, x = problem.energy, self._monitor, start.x
        prover, origin = Prover(problem, monitor, self._stand_in), Evaluation(energy, x)
        method = RowwiseMethod(origin, self._norm, monitor.judge, prover.is_proved, monitor.work)
        monitor.observe(energy(x), math.inf)
        status = monitor.descend(
            method, Point(x, origin.value), lambda: method.error, runaway=LOOP.runaway
        ).status
        point, duals = method.incumbent, method.duals
        if status is Status.UNBOUNDED or (status is Status.STALLED and not energy.denominator):
            # A Newton solve finds the ray, if there is one, or raises the error that the constraints contradict.
            newton = prover.ask_newton(x if status is Status.UNBOUNDED or energy.is_convex else point.x)
            if newton.status is Status.UNBOUNDED:
                return replace(newton, method="rowwise_hull")
            status = Status.CONVERGED if prover.is_proved(point, duals, 0.0) else Status.STALLED
        is_proved = status is Status.CONVERGED
        certificate = prover.certificate if is_proved else prover.unproved(point, duals, method.error)
        return Attempt(
            "rowwise_hull", status, point, certificate, duals, _multipliers(point, duals, certificate)
        )


class Prover:
    """It hands the verdict dual values that balance, which the method's own do only in the limit.

    A quotient needs no more than those. Definite quadratic terms take up the rest of the force, by one solve.
    For any other energy, the dual values of a Newton solve stand in.
    """

    def __init__(self, problem: Problem, monitor: Monitor, stand_in: StandIn) -> None:
        self._energy, self._layout, self._stand_in = problem.energy, problem.layout, stand_in
        self._judge, self._work, self.certificate = monitor.judge, monitor.work, Certificate()
        self._newton: Attempt | None = None

    def is_proved(self, point: Evaluation, duals: Duals, error: float) -> bool:
        """`error` is the method's own estimate. Without convexity, that must be within `tol` as well."""
        energy, tol = self._energy, self._judge.tol
        if error > (STAND_IN.near if energy.is_convex else 1) * tol or not is_feasible(point):
            return False
        self.certificate = self._judge.balance(point, self._balanced(point, duals)).certificate
        if self.certificate.holds or energy.denominator:
            return self.certificate.holds
        may_yet_hold = energy.is_convex and energy.forms and self.certificate.gap * STAND_IN.tightening < tol
        if self._newton is None and error <= (STAND_IN.tightening if may_yet_hold else 1) * tol:
            self.ask_newton(point.x)
        if self._newton is not None:
            self.certificate = self._newton.certificate_for(point.x, self._judge)
        return self.certificate.holds

    def unproved(self, point: Evaluation, duals: Duals, error: float) -> Certificate:
        """What can be said of a point at which the descent was cut short."""
        found = self._judge.balance(point, duals).certificate
        return replace(found, gap=max(found.gap, error) if self._energy.denominator else error, holds=False)

    def ask_newton(self, start: Array) -> Attempt:
        self._newton = self._stand_in(start)
        return self._newton

    def _balanced(self, point: Evaluation, duals: Duals) -> Duals:
        if not (self._energy.is_convex and self._energy.forms):
            return duals
        try:
            return replace(duals, move=-self._quadratic.solve(point.residual(duals.rows)))
        except NotPositiveDefiniteError:
            return duals

    @cached_property
    def _quadratic(self) -> NewtonMatrix:
        matrix = NewtonMatrix(Energy(self._energy.size, self._energy.forms), self._layout)
        matrix.factorize([], self._work)
        return matrix


def _multipliers(point: Evaluation, duals: Duals, certificate: Certificate) -> Multipliers:
    energy, rows = point.energy, list(duals.rows)
    for k, (integral, y) in enumerate(zip(energy.integrals, point.samples)):
        if integral.integrand.kind == "smooth":
            rows[k] = integral.integrand.subgradient(y)
    active = [is_on_kink(integral.integrand, z) for integral, z in zip(energy.integrals, rows)]
    is_settling = energy.denominator is None and any(mask.any() for mask in active)
    error = STAND_IN.multiplier_error * math.sqrt(certificate.gap) if is_settling else 0.0
    return Multipliers(energy, rows, active, point.x + duals.move, error)
