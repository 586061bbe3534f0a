"""A scalar model whose solve starts from coarser meshes."""

from abc import abstractmethod
from typing import Any, NamedTuple

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.fem.levels import coarser
from fevar.linalg import Layout
from fevar.models.interface import Found, ScalarModel
from fevar.models.parameters import LEVELS
from fevar.models.step import Initial, gap_of
from fevar.solvers.levels import follow_path
from fevar.solvers.result import Minimiser, Options


class ConvexProblem(NamedTuple):
    energy: Energy
    start: Array
    free: Array


class MultilevelModel(ScalarModel[Found]):
    """The coarse levels give only a start. They warn of nothing, and after one that fails, the next starts cold."""

    @abstractmethod
    def convex_problem(self, posed: Energy, initial: Initial | None) -> ConvexProblem:
        """The problem that is solved on every level, for an unknown that starts from `initial`."""

    def solve_on_levels(self, posed: Energy, initial: Initial | None, **options: Any) -> Minimiser:
        """The user's `initial` takes the place of the coarse levels. The options are those of `Solver.minimise`."""
        if initial is None and self.solver.norm == "adaptive" and self.space.size >= LEVELS.least_finest:
            initial = self._coarse_start()
        if initial is not None:
            options |= {"initial_gap": initial.gap, "initial_duals": initial.duals}
        return self.solver.minimise(*self.convex_problem(posed, initial), self.space, **options)

    def _coarse_start(self) -> Initial | None:
        if self.space.size < LEVELS.least_coarsened or (level := coarser(self.mesh)) is None:
            return None
        solver = self.solver.for_coarse_level()
        try:
            model = type(self)(self.settings, level.mesh, solver)
            initial = model._coarse_start()
            energy, start, free = model.convex_problem(model.energy(), initial)
            gap = LEVELS.gap / model.space.size ** (2 / self.mesh.dimension)
            options = Options(
                gap,
                limits=solver.clock_limits(),
                work=solver.work,
                initial_gap=gap_of(initial),
                initial_duals=initial.duals if initial else None,
            )
            end = follow_path(energy, start, Layout(free, model.space.points), options)
        except InputError:
            return None
        if end is None:
            return None
        end = end.prolonged(level.prolongation)
        return Initial(end.values, end.gap, end.duals)
