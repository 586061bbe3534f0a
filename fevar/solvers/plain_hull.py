"""The paper's plain algorithm in a norm that never changes, for an energy with black boxes."""

import math

from fevar.arrays import Array
from fevar.descent.function import Function
from fevar.descent.inner import Approximation
from fevar.descent.line_search import section
from fevar.descent.loop import descend
from fevar.descent.paper import SHRINK, Controls, PaperMethod
from fevar.descent.result import Point, Status, Work
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.forms import Assembled
from fevar.linalg import Layout
from fevar.newton.initialisation import Scales, scales_of
from fevar.rowwise.norm import FixedNorm
from fevar.solvers.fixed_norm import factorized
from fevar.solvers.interior_point import subgradient_duals
from fevar.solvers.multipliers import fitted
from fevar.solvers.parameters import PENALTIES, PLAIN_HULL, VERDICT, WITNESS
from fevar.solvers.result import Minimiser, Options, WarmStart
from fevar.solvers.strategy import solve_with_structure
from fevar.solvers.verdict import Verdict


def solve_by_plain_hull(energy: Energy, x: Array, options: Options, warm: WarmStart) -> Minimiser:
    """Descend; again with heavier penalties while a constraint is violated, or further while the verdict fails.

    A hull of whole subgradients has no dual values for the rows. Once it promises no more gain, those of a
    Newton solve stand in, and the verdict judges this method's own point with them.
    """
    free, work, verdict = warm.matrix.is_free, options.work, Verdict(warm.matrix.is_free, options.tol)
    start, scales = x, scales_of(energy, x, warm.matrix, work)
    gram = options.gram
    assert gram is not None
    norm = FixedNorm(gram, free, factorized(Energy(len(x), (Assembled(gram),)), Layout(free), work).solve)
    penalties, tol = (
        [PLAIN_HULL.margin * multiplier for multiplier in scales.multipliers(energy)],
        options.tol,
    )
    for _ in range(PENALTIES.tries):
        penalised = energy.with_penalties(penalties)
        method = PlainHullMethod(penalised, x, scales, norm, work, Verdict(free, tol))
        x, status = _descend(method, x, options)
        point = Evaluation(penalised, x)
        certificate = verdict.balance(point, subgradient_duals(point)).certificate
        if options.limits.reached(work) or certificate.holds:
            break
        if certificate.primal_residual > VERDICT.feasible:
            penalties = [PLAIN_HULL.margin * penalty for penalty in penalties]
            continue
        quiet = Options(WITNESS.tightening * options.tol, limits=options.limits, work=work)
        witness = solve_with_structure(energy, start if status is Status.UNBOUNDED else x, quiet, warm)
        if witness.duals:
            certificate = verdict.balance(*witness.lent_to(energy, x)).certificate
        if witness.status is Status.UNBOUNDED:
            return witness
        if certificate.holds or status is not Status.CONVERGED:
            break
        tol *= WITNESS.tightening
    if certificate.holds or status in (Status.CONVERGED, Status.UNBOUNDED):
        status = Status.CONVERGED if certificate.holds else Status.STALLED
    return Minimiser(x, energy(x), status, certificate, fitted(penalised, x, free), warm)


def _descend(method: "PlainHullMethod", x: Array, options: Options) -> tuple[Array, Status]:
    start = Evaluation(method.energy, x)
    if not (method.energy.subgradient(x) * method.fixed_norm.free).any():
        return x, Status.CONVERGED
    options.observe(start.value, method.error)
    result = descend(
        method,
        Point(x, start.value),
        options.work,
        options.limits,
        lambda point: options.observe(point.value, method.error),
    )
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
        norm: FixedNorm,
        work: Work,
        verdict: Verdict,
    ) -> None:
        self.energy, self.judge, self.fixed_norm, self.error = energy, verdict, norm, math.inf
        free = norm.free
        self._least_size = max(norm.length(x * free), norm.length(scales.guess * free)) or 1.0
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
        super().__init__(function, lambda _: norm.riesz, controls, self._is_minimal)

    def _is_minimal(self, point: Point, found: Approximation) -> bool:
        here, a = Evaluation(self.energy, point.x), found.candidate
        gap = (a.slack + a.length * max(self.fixed_norm.length(point.x), self._least_size)) * here.denominator
        allowance = self.judge.allowance(here)
        self.error = self.judge.tol * gap / allowance if allowance else math.inf
        return gap <= allowance
