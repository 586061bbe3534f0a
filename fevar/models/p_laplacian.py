"""The first eigenvalue of the p-Laplacian: min ∫|∇u|ᵖ / ∫|u|ᵖ with u = 0 on the boundary."""

from dataclasses import dataclass

import numpy as np

from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.energy.terms import absolute
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import roughness
from fevar.fem.topology import pieces
from fevar.linalg import factorize
from fevar.models.interface import ScalarModel
from fevar.models.parameters import MEMORY
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.step import FieldPicture, Initial, Step, start_at
from fevar.solvers.result import Minimiser


@dataclass(frozen=True)
class Settings(CommonSettings):
    p: float = key(
        ...,
        "the power, above 1 and at most 10",
        (lambda p: 1 < p <= 10, "must lie above 1 and be at most 10; for p = 1 run one_laplacian"),
    )


class PLaplacian(ScalarModel[Energy, list[Minimiser]]):
    settings_class = Settings
    settings: Settings

    def energy(self) -> Energy:
        p = self.settings.p
        return absolute(self.space.gradient, p=p) / absolute(self.space.cells().value(), p=p)

    def minimise(self, posed: Energy, initial: Initial | None) -> list[Minimiser]:
        """On each piece of the mesh alone. Together, pieces with close eigenvalues would part slowly."""
        space, free = self.space, self.space.interior
        if not free.any():
            raise InputError(
                "The mesh has no interior node, so u = 0 is the only function on it. Use --refine."
            )
        torsion = np.zeros(space.size)  # positive, like the eigenfunction
        torsion[free] = factorize(space.stiffness[free][:, free], space.points[free])(
            space.value.weights[free]
        )
        self.solver.work.factorizations += 1
        found, piece = [], pieces(self.mesh.cells, space.size)[1]
        for number in np.unique(piece[free]):
            inside = free & (piece == number)
            warm = initial if initial and initial.values[inside].any() else None
            start = np.abs(warm.values if warm else torsion) * inside
            found.append(
                self.solver.minimise(self.problem(posed, inside), start_at(start / start.max(), warm), space)
            )
        return found

    def report(self, posed: Energy, found: list[Minimiser]) -> Step:
        best = min(found, key=lambda piece: piece.energy)
        status = next(
            (piece.status for piece in found if piece.status is not Status.CONVERGED), Status.CONVERGED
        )
        u = best.x / best.x[np.abs(best.x).argmax()]
        indicator = roughness(self.mesh, self.space.gradient(u)) if self.settings.adapt else None
        return Step(
            self.mesh,
            status,
            best.certificate,
            best.energy,
            u,
            {"eigenvalue": best.energy},
            {"u": u},
            indicator=indicator,
        )

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        return MEMORY.at_quadrature_points[mesh.dimension - 2]

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        return FieldPicture(rf"$p$-Laplacian:  $\lambda$ = {step.energy:.7g}")
