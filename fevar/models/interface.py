"""What a model is, and the one loop over its load steps."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.space import Field, Space
from fevar.models.parameters import MEMORY
from fevar.models.solver import Solver
from fevar.models.step import BodyPicture, FieldPicture, Initial, Step

History = TypeVar("History")  # what one load step leaves for the next; a value, which is never changed
Posed = TypeVar("Posed")  # the energy at one load factor, with what its report needs
Found = TypeVar("Found")  # the result of minimising it

NOT_AXISYMMETRIC = (
    "The mesh's elements are axisymmetric, but this model solves on the plane section, not on the ring."
)


class NoEquilibriumError(InputError):
    """The loads move the body without end."""


class Model(ABC, Generic[History, Posed, Found]):
    """A physical model on one mesh. `settings_class` is the dataclass of its problem files' keys."""

    settings_class: ClassVar[type]
    unknown: ClassVar[Field] = Field("u")

    def __init__(self, settings: Any, mesh: Mesh, solver: Solver) -> None:
        self.settings, self.mesh, self.solver = settings, mesh, solver
        self.space = Space(mesh, self.unknown)

    @staticmethod
    def pairs_parts(settings: Any) -> bool:
        """Whether parts of the mesh may touch, and so overlap a little."""
        return False

    @staticmethod
    def geometry(settings: Any, mesh: Mesh) -> Mesh:
        """The user's mesh at the order that the model solves on."""
        if mesh.is_axisymmetric:
            mesh = replace(mesh, is_axisymmetric=False, warnings=(*mesh.warnings, NOT_AXISYMMETRIC))
        return mesh.of_order(1)

    @staticmethod
    @abstractmethod
    def bytes_per_cell(settings: Any, mesh: Mesh) -> float:
        """The peak memory of a run, with room to spare."""

    @staticmethod
    @abstractmethod
    def picture(step: Step) -> FieldPicture | BodyPicture: ...

    @abstractmethod
    def load_factors(self) -> list[float]: ...

    @abstractmethod
    def at_rest(self) -> History:
        """The history before any load."""

    @abstractmethod
    def pose(self, t: float, history: History) -> Posed:
        """The energy at the load factor t."""

    @abstractmethod
    def minimise(self, posed: Posed, initial: Initial | None) -> Found:
        """One solve; or several, for several starts or a fixed point."""

    @abstractmethod
    def report(self, posed: Posed, found: Found) -> Step: ...

    @abstractmethod
    def commit(self, posed: Posed, found: Found) -> History:
        """The history after a load step that converged."""

    def steps(self, initial: Initial | None) -> Iterator[Step]:
        """Each load step's report. If a later step cannot be posed, the one before comes again, as the last."""
        factors, history, step = self.load_factors(), self.at_rest(), None
        for number, t in enumerate(factors, 1):
            try:
                posed = self.pose(t, history)
                found = self.minimise(posed, initial if len(factors) == 1 else None)
            except InputError as error:
                if step is None:
                    raise
                status = Status.UNBOUNDED if isinstance(error, NoEquilibriumError) else Status.STALLED
                yield step.as_last(status, f"Load step {number} of {len(factors)} failed. {error}")
                return
            yield (step := self.report(posed, found))
            if step.status is not Status.CONVERGED:
                return
            history = self.commit(posed, found)


class ScalarModel(Model[None, Energy, Found]):
    """A model of one scalar field, with one load step and no history."""

    @abstractmethod
    def energy(self) -> Energy: ...

    @staticmethod
    def bytes_per_cell(settings: Any, mesh: Mesh) -> float:
        return MEMORY.scalar[mesh.dimension - 2]

    def load_factors(self) -> list[float]:
        return [1.0]

    def at_rest(self) -> None:
        return None

    def pose(self, t: float, history: None) -> Energy:
        return self.energy()

    def commit(self, posed: Energy, found: Found) -> None:
        return None
