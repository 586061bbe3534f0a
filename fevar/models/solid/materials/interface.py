"""What a material is. It knows no solver, and its state is a value that is never changed."""

from typing import NamedTuple, Protocol, TypeVar

from fevar.arrays import Array
from fevar.energy.energy import Energy

State = TypeVar("State")


class Kinematics(NamedTuple):
    """All unknowns of the body and the guides, at the load factor t."""

    t: float
    x: Array


class Material(Protocol[State]):
    def at_rest(self) -> State:
        """The state before any load."""

    def energy(self, kinematics: Kinematics, state: State) -> Energy:
        """That of the load step which begins at these unknowns and this state, and ends at t."""

    def commit(self, kinematics: Kinematics, state: State) -> State:
        """The state once that step has converged at these unknowns."""
