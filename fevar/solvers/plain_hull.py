"""The paper's plain algorithm in a norm that never changes, for an energy with black boxes."""

import math
from collections.abc import Callable
from dataclasses import replace

from fevar.arrays import Array
from fevar.descent.function import Function
from fevar.descent.inner import Approximation
from fevar.descent.line_search import section
from fevar.descent.paper import SHRINK, Controls, PaperMethod
from fevar.descent.parameters import LOOP
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import subgradient_duals
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.interior.initialisation import Scales, scales_of
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers.measures import is_feasible
from fevar.solvers.parameters import PLAIN_HULL, STAND_IN
from fevar.solvers.verdict import Verdict

StandIn = Callable[[Array], Attempt]  # a Newton solve from this start, which the ladder offers


class PlainHull:
    """A `Method`. Its penalties grow while a constraint is violated, and it goes on while the verdict fails.

    A hull of whole subgradients has no dual values for the rows. Once it promises no more gain, those of a
    Newton solve stand in, and the verdict judges this method's own point with them. `norm` is the norm's factorised
    matrix.
    """

    def __init__(self, norm: NewtonMatrix, matrix: NewtonMatrix, monitor: Monitor, stand_in: StandIn) -> None:
        self._norm, self._matrix, self._monitor, self._stand_in = norm, matrix, monitor, stand_in

    def solve(self, problem: Problem, start: Start) -> Attempt:
        energy, monitor, x = problem.energy, self._monitor, start.x
        scales, tol = scales_of(energy, x, self._matrix, monitor.work), monitor.judge.tol
        penalties = [PLAIN_HULL.margin * multiplier for multiplier in scales.multipliers(energy)]
        for _ in range(PLAIN_HULL.rounds):
            penalised, verdict = energy.with_penalties(penalties), Verdict(self._norm.is_free, tol)
            x, status = self._descend(
                PlainHullMethod(penalised, x, scales, self._norm, monitor.work, verdict), x
            )
            point = Evaluation(penalised, x)
            certificate = monitor.judge.balance(point, subgradient_duals(point)).certificate
            if monitor.limits.reached(monitor.work) or certificate.holds:
                break
            if not is_feasible(point):
                penalties = [PLAIN_HULL.margin * penalty for penalty in penalties]
                continue
            newton = self._stand_in(start.x if status is Status.UNBOUNDED else x)
            if newton.status is Status.UNBOUNDED:
                return replace(newton, method="plain_hull")
            certificate = newton.certificate_for(x, monitor.judge)
            if certificate.holds or status is not Status.CONVERGED:
                break
            tol *= STAND_IN.tightening
        if certificate.holds or status in (Status.CONVERGED, Status.UNBOUNDED):
            status = Status.CONVERGED if certificate.holds else Status.STALLED
        return Attempt("plain_hull", status, point, certificate)

    def _descend(self, method: "PlainHullMethod", x: Array) -> tuple[Array, Status]:
        if not (method.energy.subgradient(x) * self._norm.is_free).any():
            return x, Status.CONVERGED
        value = Evaluation(method.energy, x).value
        self._monitor.observe(value, method.error)
        result = self._monitor.descend(method, Point(x, value), lambda: method.error, runaway=LOOP.runaway)
        return result.point.x, result.status


class PlainHullMethod(PaperMethod):
    """Variant A, with ε₀ and T₁ scaled by the data.

    It asks for the verdict once η + ‖a‖·R ≤ tol·scale, where η is the linearisation error of a and R
    the size of the solution. For convex f the left side bounds the error within the distance R.
    """

    def __init__(
        self,
        energy: Energy,
        x: Array,
        scales: Scales,
        norm: NewtonMatrix,
        work: Work,
        verdict: Verdict,
    ) -> None:
        self.energy, self.judge, self._gram, self.error = energy, verdict, norm.forms[0], math.inf
        free = norm.is_free
        self._least_size = max(self._length(x * free), self._length(scales.guess * free)) or 1.0
        radius = PLAIN_HULL.first_radius * self._least_size
        slope = scales.energy / Evaluation(energy, x).denominator / self._least_size
        controls = Controls(
            radius,
            threshold=lambda e: slope * e / radius,
            shrink=lambda e: SHRINK * e,
            restart=lambda _, e: e,
            attempts=PLAIN_HULL.attempts,
            search=lambda ray, step, rate: section(ray, step, rate, PLAIN_HULL.search_accuracy),
        )
        function = Function(energy.value, lambda u: energy.subgradient(u) * free, work)
        super().__init__(function, lambda _: norm.precondition, controls, self._is_minimal)

    def _length(self, x: Array) -> float:
        return math.sqrt(max(self._gram.curvature(x), 0.0))

    def _is_minimal(self, point: Point, found: Approximation) -> bool:
        here, a = Evaluation(self.energy, point.x), found.candidate
        gap = (a.slack + a.length * max(self._length(point.x), self._least_size)) * here.denominator
        allowance = self.judge.allowance(here)
        self.error = self.judge.tol * gap / allowance if allowance else math.inf
        return gap <= allowance
