"""Everything that one Newton iteration hands to the next."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from fevar.arrays import Array
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.scalings import Variables


class Phase(Enum):
    PATH_FOLLOWING = auto()  # the last iteration reduced the barrier parameter
    CENTRING = auto()  # it could not, since the iterate was too far from the path
    SAFEGUARDED = auto()  # nor could the one before, so all rows now take a common step length
    POLISHING = auto()  # the stopping test has held, and the iterations go on for the multipliers

    def after(self, sigma: float) -> "Phase":
        """The phase after an iteration that aimed at σ times the barrier parameter."""
        if self is Phase.POLISHING:
            return self
        if sigma < 1:
            return Phase.PATH_FOLLOWING
        is_first = self is Phase.PATH_FOLLOWING
        return Phase.CENTRING if is_first else Phase.SAFEGUARDED


@dataclass(frozen=True)
class NewtonState:
    """The Newton iterate follows the central path. The loop's point, the incumbent, is the best so far.

    The two are the same while steps descend. Where the path leads uphill on the true energy, the
    iterate goes on alone, and the incumbent follows once a step descends again.

    Attributes
    ----------
    variables
        The slack and dual variables of each integral.
    barrier
        τ, an energy for each row.
    last_length
        The step length that led here.
    concave_rank
        Which of the shares of negative curvature is tried first.
    """

    iterate: Evaluation
    variables: tuple[Variables, ...]
    barrier: float
    phase: Phase = Phase.PATH_FOLLOWING
    last_length: float = 1.0
    concave_rank: int = 0

    @property
    def complementarity(self) -> float:
        """η = τ·rows, the duality gap on the central path."""
        return self.barrier * sum(
            variables.dual.shape[1] for variables in self.variables if variables.has_gap
        )

    def moved_to(self, iterate: Evaluation) -> "NewtonState":
        """With another iterate. Constraints keep their slack variables, which must stay in their cones."""
        variables = tuple(
            old if integral.is_constraint else replace(old, slack=y)
            for integral, old, y in zip(iterate.energy.integrals, self.variables, iterate.samples)
        )
        return replace(self, iterate=iterate, variables=variables)

    def with_duals(self, duals: list[Array | None]) -> "NewtonState":
        """With other dual values, for the integrals that are given any."""
        variables = (old if z is None else replace(old, dual=z) for old, z in zip(self.variables, duals))
        return replace(self, variables=tuple(variables))
