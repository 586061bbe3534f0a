"""What a solve is given besides its energy, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from fevar.arrays import Array, Sparse
from fevar.descent.result import Limits, Status, Work
from fevar.energy.duality import Certificate, Duals
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.nodal_duals import NodalDuals
from fevar.newton.state import NewtonState
from fevar.solvers.condensation import Condensation
from fevar.solvers.multipliers import Multipliers


@dataclass(frozen=True)
class WarmStart:
    """What a later solve with the same operators can use again.

    `size` is the energy that the data implied, and `checkpoints` are states along the central path.
    """

    matrix: NewtonMatrix
    penalties: list[float] = field(default_factory=list)
    size: float = 0.0
    checkpoints: list[NewtonState] = field(default_factory=list)
    condensation: Condensation | None = None

    @property
    def solver_name(self) -> str:
        solver = self.condensation.schur.factor if self.condensation else self.matrix.solver
        return solver.name if solver else "none"


@dataclass(frozen=True)
class Options:
    """How to solve.

    Attributes
    ----------
    gram
        The matrix of a fixed norm, or None for the Newton method.
    observe
        It sees the energy and the estimate of its relative error at each new point.
    initial_gap
        It says that the start is good: its energy is about this far above the least, relatively.
    initial_duals
        Those of a coarser level's central path, at the point where its gap was `initial_gap`.
    keep_checkpoints
        Whether a later solve will resume from this one's path.
    is_cautious
        Whether to take the scales from the start alone, and to keep close to the central path.
    noise
        By how much of |x| the first Newton iterate is disturbed, so that it has no symmetry.
    """

    tol: float
    gram: Sparse | None = None
    limits: Limits = field(default_factory=Limits)
    work: Work = field(default_factory=Work)
    observe: Callable[[float, float], None] = lambda energy, error: None
    initial_gap: float | None = None
    keep_checkpoints: bool = False
    is_cautious: bool = False
    noise: float = 0.0
    initial_duals: NodalDuals | None = None


@dataclass(frozen=True)
class Minimiser:
    """The best point that a solve found, and how the solve ended."""

    x: Array
    energy: float
    status: Status
    certificate: Certificate
    multipliers: Multipliers
    warm_start: WarmStart
    duals: Duals | None = None

    def lent_to(self, energy: Energy, x: Array) -> tuple[Evaluation, Duals]:
        """A point near this one, and these dual values for it. They are relative to this solve's penalties."""
        assert self.duals is not None
        point = Evaluation(energy.with_penalties(self.warm_start.penalties), x)
        return point, replace(self.duals, move=self.duals.move + (self.x - x))
