"""The paper's plain algorithm on an energy, in a norm that never changes."""

import math

from fevar.arrays import Array, Sparse
from fevar.descent.function import Function
from fevar.descent.inner import Approximation
from fevar.descent.line_search import section
from fevar.descent.loop import descend
from fevar.descent.paper import SHRINK, Controls, PaperMethod
from fevar.descent.result import Point, Status, Work
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.linalg import Layout
from fevar.newton.initialisation import scales_of
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.termination import Accuracy
from fevar.solvers.multipliers import fitted
from fevar.solvers.parameters import FIXED_NORM, PENALTIES
from fevar.solvers.result import Minimiser, Options, WarmStart


def solve_in_fixed_norm(energy: Energy, x: Array, options: Options, warm: WarmStart) -> Minimiser:
    """Descend, and again with heavier penalties for as long as the result violates a constraint."""
    free, work = warm.matrix.is_free, options.work
    scales = scales_of(energy, x, warm.matrix, work)
    accuracy, penalties = Accuracy(options.tol, scales.energy), scales.multipliers(energy)
    for _ in range(PENALTIES.tries):
        penalties = [FIXED_NORM.margin * penalty for penalty in penalties]
        penalised = energy.with_penalties(penalties)
        method = FixedNormMethod(penalised, x, scales.guess, free, options.gram, work, accuracy)
        x, status = _descend(method, x, options)
        if options.limits.reached(work) or Evaluation(energy, x).is_feasible(FIXED_NORM.feasible):
            break
    return Minimiser(x, energy(x), status, method.error, fitted(penalised, x, free), warm)


def _descend(method: "FixedNormMethod", x: Array, options: Options) -> tuple[Array, Status]:
    start = Evaluation(method.energy, x)
    if not (method.energy.subgradient(x) * method.free).any() and start.is_feasible(FIXED_NORM.feasible):
        method.error = 0.0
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


class FixedNormMethod(PaperMethod):
    """Variant A, with ε₀ and T₁ scaled by the data, in the norm of the matrix `gram`.

    The stopping test is η + ‖a‖·R ≤ tol·scale, where η is the linearisation error of a and R
    the size of the solution. For convex f the left side bounds the error within the distance R.
    """

    def __init__(
        self,
        energy: Energy,
        x: Array,
        guess: Array,
        free: Array,
        gram: Sparse,
        work: Work,
        accuracy: Accuracy,
    ) -> None:
        self.energy, self.accuracy, self.gram, self.free = energy, accuracy, gram, free
        self.error = math.inf
        norm = NewtonMatrix(Energy(len(x), gram), Layout(free))
        norm.factorize([], work)
        self._least_size = max(self._size(x * free), self._size(guess * free)) or 1.0
        radius = FIXED_NORM.first_radius * self._least_size
        slope = accuracy.size / Evaluation(energy, x).denominator / self._least_size
        controls = Controls(
            radius,
            threshold=lambda e: slope * e / radius,
            shrink=lambda e: SHRINK * e,
            restart=lambda _, e: e,
            attempts=FIXED_NORM.attempts,
            search=lambda ray, step, rate: section(ray, step, rate, FIXED_NORM.search_accuracy),
        )
        function = Function(energy.value, lambda u: energy.subgradient(u) * free, work)
        super().__init__(function, lambda _: norm.solve, controls, self._is_minimal)

    def _size(self, x: Array) -> float:
        return math.sqrt(max(float(x @ (self.gram @ x)), 0.0))

    def _is_minimal(self, point: Point, found: Approximation) -> bool:
        here, a = Evaluation(self.energy, point.x), found.candidate
        gap = (a.slack + a.length * max(self._size(point.x), self._least_size)) * here.denominator
        self.error = gap / self.accuracy.scale(here)
        return self.error <= self.accuracy.tol and here.is_feasible(FIXED_NORM.feasible)
