"""The first two eigenvalues of the p-Laplacian, of which the first is min ∫|∇u|ᵖ / ∫|u|ᵖ with u = 0 on the boundary."""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import roughness
from fevar.fem.topology import pieces_among
from fevar.linalg import factorize
from fevar.models.eigen.balancing import Eigenpair
from fevar.models.eigen.power_quotient import PowerQuotient
from fevar.models.eigen.second_eigenfunction import second_eigenpair
from fevar.models.eigen.settings import FIRST_OR_SECOND
from fevar.models.interface import ScalarModel
from fevar.models.parameters import MEMORY
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.step import FieldPicture, Initial, Step, start_at

OUT_OF_RANGE = (
    "In these units of length the eigenvalue is 10^{:.4f}, which no float can hold. `eigenvalue_root` is its "
    "p-th root, and the history is in other units."
)
SEVERAL_STARTS = (
    "The second eigenvalue is the lowest that several starts have led to. No other is known to be lower."
)


@dataclass(frozen=True)
class Settings(CommonSettings):
    p: float = key(
        ...,
        "the power, above 1 and at most 100",
        (lambda p: 1 < p <= 100, "must lie above 1 and be at most 100; for p = 1 run one_laplacian"),
    )
    index: int = key(1, "1 for the first eigenvalue, 2 for the second", FIRST_OR_SECOND)


@dataclass(frozen=True)
class Found:
    """`values` are those that the starts of a second eigenvalue led to."""

    pair: Eigenpair
    values: list[float]


class PLaplacian(ScalarModel[PowerQuotient, Found]):
    settings_class = Settings
    settings: Settings

    def energy(self) -> PowerQuotient:
        """For a ball or a slab, the torsion function's height over its steepest slope is half of the inradius."""
        if np.count_nonzero(self.space.interior) < self.settings.index:
            lack = (
                "no interior node, so u = 0 is the only function"
                if self.settings.index == 1
                else "no two functions"
            )
            raise InputError(f"The mesh has {lack} on it. Use --refine.")
        steepest = np.linalg.norm(self.space.gradient(self._torsion), axis=0).max()
        return PowerQuotient(self.space, self.settings.p, float(2 * self._torsion.max() / steepest))

    def minimise(self, posed: PowerQuotient, initial: Initial | None) -> Found:
        """On each piece of the mesh alone. Together, pieces with close eigenvalues would part slowly."""
        free = self.space.interior
        piece = pieces_among(self.mesh.cells, free)
        self.solver.energy_unit = self._eigenvalue(posed, 1.0) if self._is_in_range(posed, 1.0) else 1.0
        insides = [free & (piece == number) for number in np.unique(piece[free])]
        if self.settings.index == 2 and len(insides) == 1:
            return Found(*second_eigenpair(posed, free, self.solver))
        warm = initial if self.settings.index == 1 else None
        firsts = [self._first(posed, inside, warm) for inside in insides]
        candidates = sorted(firsts, key=lambda pair: pair.value)
        values: list[float] = []
        if self.settings.index == 2:
            lowest, candidates = insides[firsts.index(candidates[0])], candidates[1:]
            if np.count_nonzero(lowest) > 1:
                second, values = second_eigenpair(posed, lowest, self.solver)
                candidates.append(second)
        statuses = (pair.status for pair in firsts + candidates if pair.status is not Status.CONVERGED)
        best = min(candidates, key=lambda pair: pair.value)
        return Found(replace(best, status=next(statuses, Status.CONVERGED)), values)

    def report(self, posed: PowerQuotient, found: Found) -> Step:
        pair, p = found.pair, self.settings.p
        u, eigenvalue = pair.u / pair.u[np.abs(pair.u).argmax()], self._eigenvalue(posed, pair.value)
        results = {"eigenvalue": eigenvalue, "eigenvalue_root": pair.value ** (1 / p) / posed.length}
        step = Step(self.mesh, pair.status, pair.certificate, eigenvalue, u, results, {"u": u})
        if not self._is_in_range(posed, pair.value):
            step.warnings.append(OUT_OF_RANGE.format(p * math.log10(results["eigenvalue_root"])))
        if self.settings.index == 2 and p != 2:
            step.results["values_of_starts"] = [self._eigenvalue(posed, value) for value in found.values]
            step.warnings.append(SEVERAL_STARTS)
        if self.settings.adapt:
            step.indicator = roughness(self.mesh, self.space.gradient(u))
        return step

    def _first(self, posed: PowerQuotient, inside: Array, initial: Initial | None) -> Eigenpair:
        warm = initial if initial and initial.values[inside].any() else None
        start = np.abs(warm.values if warm else self._torsion) * inside
        found = self.solver.minimise(posed.problem(inside), start_at(start / start.max(), warm), self.space)
        return Eigenpair(found.x, found.energy, found.status, found.certificate)

    @cached_property
    def _torsion(self) -> Array:
        """It is positive, like the first eigenfunction."""
        space, free = self.space, self.space.interior
        torsion = np.zeros(space.size)
        torsion[free] = factorize(space.stiffness[free][:, free], space.points[free])(
            space.value.weights[free]
        )
        self.solver.work.factorizations += 1
        return torsion

    def _is_in_range(self, posed: PowerQuotient, value: float) -> bool:
        return abs(math.log10(value) - posed.p * math.log10(posed.length)) < -sys.float_info.min_10_exp

    def _eigenvalue(self, posed: PowerQuotient, value: float) -> float:
        """NaN if it is beyond the range of floats."""
        if not self._is_in_range(posed, value):
            return math.nan
        return float((value ** (1 / posed.p) / posed.length) ** posed.p)

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        return MEMORY.at_quadrature_points[mesh.dimension - 2]

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        root = rf"$\lambda^{{1/p}}$ = {step.results['eigenvalue_root']:.7g}"
        values = root if math.isnan(step.energy) else rf"$\lambda$ = {step.energy:.7g},   {root}"
        return FieldPicture(f"$p$-Laplacian:  {values}")
