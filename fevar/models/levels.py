"""A scalar model whose solve starts from coarser meshes."""

from abc import abstractmethod

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.levels import coarser
from fevar.models.interface import Found, Posed, ScalarModel
from fevar.models.parameters import LEVELS
from fevar.models.step import Initial, start_at
from fevar.newton.interface import Problem
from fevar.solvers.levels import follow_path
from fevar.solvers.result import Minimiser, Options


class MultilevelModel(ScalarModel[Posed, Found]):
    """The coarse levels give only a start. They warn of nothing, and after one that fails, the next starts cold."""

    @abstractmethod
    def convex_problem(self, posed: Posed, initial: Initial | None) -> tuple[Problem, Array]:
        """The problem that is solved on every level, and its unknowns if they start from `initial`."""

    def solve_on_levels(self, posed: Posed, initial: Initial | None) -> Minimiser:
        """The user's `initial` takes the place of the coarse levels."""
        if initial is None and self.space.size >= LEVELS.least_finest:
            initial = self._coarse_start()
        problem, x = self.convex_problem(posed, initial)
        return self.solver.minimise(problem, start_at(x, initial), self.space)

    def _coarse_start(self) -> Initial | None:
        if self.space.size < LEVELS.least_coarsened or (level := coarser(self.mesh)) is None:
            return None
        solver = self.solver.for_coarse_level()
        try:
            model = type(self)(self.settings, level.mesh, solver)
            initial = model._coarse_start()
            problem, x = model.convex_problem(model.energy(), initial)
            gap = LEVELS.gap / model.space.size ** (2 / self.mesh.dimension)
            norm = solver.fixed_norm(model.space, problem.layout.free)
            end = follow_path(
                problem, start_at(x, initial), Options(gap, norm, solver.clock_limits, solver.journal)
            )
        except InputError:
            return None
        if end is None:
            return None
        duals = end.nodal_duals.prolonged(level.prolongation) if end.nodal_duals else None
        return Initial(level.prolongation @ end.x, end.gap, duals)
