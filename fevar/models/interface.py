"""What a model is."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import unfolded
from fevar.fem.space import Field, Space
from fevar.linalg import Layout
from fevar.models.parameters import MEMORY
from fevar.models.solver import Solver
from fevar.models.stages import Stage
from fevar.models.step import BodyPicture, FieldPicture, Initial, Step
from fevar.newton.interface import Problem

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
    has_load_path: ClassVar[bool] = False
    """Whether its loads grow with t, so that half a step is another problem."""

    def __init__(self, settings: Any, mesh: Mesh, solver: Solver) -> None:
        self.settings, self.mesh, self.solver = settings, mesh, solver
        self.space = Space(mesh, self.field_of(settings))

    @classmethod
    def field_of(cls, settings: Any) -> Field:
        return cls.unknown

    @staticmethod
    def pairs_parts(settings: Any) -> bool:
        """Whether parts of the mesh may touch, and so overlap a little."""
        return False

    @staticmethod
    def geometry(settings: Any, mesh: Mesh) -> Mesh:
        """The user's mesh at the order that the model solves on."""
        if mesh.is_axisymmetric:
            mesh = replace(mesh, is_axisymmetric=False, warnings=(*mesh.warnings, NOT_AXISYMMETRIC))
        if mesh.bends and (settings.refine or settings.is_adaptive):
            mesh = unfolded(mesh)
        return replace(mesh.of_order(1), curves=mesh.bends) if mesh.bends else mesh.of_order(1)

    @staticmethod
    @abstractmethod
    def bytes_per_cell(settings: Any, mesh: Mesh) -> float:
        """The peak memory of a run, with room to spare."""

    @staticmethod
    @abstractmethod
    def picture(step: Step) -> FieldPicture | BodyPicture: ...

    def stages(self) -> list[Stage]:
        return [Stage()]

    def entering(self, stage: Stage, history: History) -> History:
        """The history with which a stage begins, from that at the end of the one before."""
        return history

    def path_errors(self, whole: Found, halves: Found) -> tuple[Array, Array]:
        """For each result that depends on the path: how far two ways to one load differ in it, and its size."""
        return np.zeros(1), np.ones(1)

    def longest_step(self, found: Found) -> float:
        """A step that has led here stands only if it was no longer. A snap could hide in it otherwise."""
        return math.inf

    @abstractmethod
    def at_rest(self) -> History:
        """The history before any load."""

    @abstractmethod
    def pose(self, t: float, history: History) -> Posed:
        """The energy at the load factor t."""

    @abstractmethod
    def minimise(self, posed: Posed, initial: Initial | None) -> Found:
        """One solve; or several, for several starts or a fixed point."""

    def status(self, found: Found) -> Status | None:
        """Of a solve, if that is known without its report."""
        return None

    @abstractmethod
    def report(self, posed: Posed, found: Found) -> Step: ...

    @abstractmethod
    def commit(self, posed: Posed, found: Found) -> History:
        """The history after a load step that converged."""


class ScalarModel(Model[None, Posed, Found]):
    """A model of one scalar field, with one load step and no history."""

    @abstractmethod
    def energy(self) -> Posed: ...

    @staticmethod
    def bytes_per_cell(settings: Any, mesh: Mesh) -> float:
        return MEMORY.scalar[mesh.dimension - 2]

    def problem(self, energy: Energy, free: Array) -> Problem:
        return Problem(energy, Layout(free, self.space.points))

    def at_rest(self) -> None:
        return None

    def pose(self, t: float, history: None) -> Posed:
        return self.energy()

    def commit(self, posed: Posed, found: Found) -> None:
        return None
