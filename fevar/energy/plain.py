"""The paper's plain algorithm on an energy, in a norm that never changes."""

import math

from fevar.arrays import Array, Sparse
from fevar.descent.function import Function
from fevar.descent.inner import Approximation
from fevar.descent.line_search import section
from fevar.descent.paper import Controls, PaperMethod
from fevar.descent.result import Point, Work
from fevar.energy.energy import Energy
from fevar.energy.iterate import Iterate
from fevar.energy.stopping import Accuracy, is_feasible
from fevar.energy.weighted_matrix import WeightedMatrix
from fevar.linalg import Layout


class PlainMethod(PaperMethod):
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
        norm = WeightedMatrix(gram, [], Layout(free))
        norm.factorize(norm.entries([]), work)
        self._least_size = max(self._size(x * free), self._size(guess * free)) or 1.0
        radius = 0.1 * self._least_size
        slope = accuracy.size / Iterate(energy, x).denominator / self._least_size
        controls = Controls(
            radius,
            threshold=lambda e: slope * e / radius,
            shrink=lambda e: 0.35 * e,
            restart=lambda _, e: e,
            attempts=100,
            search=lambda ray, step, rate: section(ray, step, rate, accuracy=0.1),
        )
        function = Function(energy.value, lambda u: energy.subgradient(u) * free, work)
        super().__init__(function, lambda _: norm.solve, controls, self._is_minimal)

    def _size(self, x: Array) -> float:
        return math.sqrt(max(float(x @ (self.gram @ x)), 0.0))

    def _is_minimal(self, point: Point, found: Approximation) -> bool:
        here, a = Iterate(self.energy, point.x), found.candidate
        gap = (a.slack + a.length * max(self._size(point.x), self._least_size)) * here.denominator
        self.error = gap / self.accuracy.scale(here)
        return self.error <= self.accuracy.tol and is_feasible(here, 1e-8)
