"""What a material is. It knows no solver, and its state is a value that is never changed."""

from typing import NamedTuple, Protocol

from fevar.arrays import Array
from fevar.energy.energy import Energy


class Kinematics(NamedTuple):
    """All the unknowns, at the load factor t."""

    t: float
    x: Array


class Flow(NamedTuple):
    """At a plastic zone's points, in its components: the plastic strain, the length of its path, and the stress."""

    strain: Array
    length: Array
    stress: Array


class State(NamedTuple):
    """`heat` is the greatest thermal load so far, which tells 0 from rounding. Without `flows`, nothing has yielded."""

    heat: float = 0.0
    flows: tuple[Flow, ...] = ()


class Material(Protocol):
    def energy(self, kinematics: Kinematics, state: State) -> Energy:
        """That of the load step which begins at these unknowns and this state, and ends at t."""

    def commit(self, kinematics: Kinematics, state: State) -> State:
        """The state once that step has converged at these unknowns."""

    def stress(self, kinematics: Kinematics, state: State) -> Array:
        """In the state that was committed there, with the shape (3, 3, cells, points in each)."""
