"""What every method is given, and what it gives back. No method calls another: `fevar.solvers.attempts` does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from fevar.arrays import Array
from fevar.descent import loop
from fevar.descent.result import Limits, Point, Result, Status, Work
from fevar.energy.duality import Certificate, Duals, Judge
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.multipliers import Multipliers
from fevar.linalg import Layout
from fevar.newton.breakdown import BREAKDOWNS, raise_if_users
from fevar.newton.condensation import Condensation
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.nodal_duals import NodalDuals

A = TypeVar("A", bound=loop.Answer)


@dataclass(frozen=True)
class Friction:
    """Coulomb's law: the weight of the term `slip` is to be `coefficient` times the pressure on the bound `gap`.

    The bound has those of the slip's points that `has_gap` masks. The terms of `adhesion` have all of them, and
    what they pull is taken off the pressure.
    """

    gap: Energy
    slip: Energy
    coefficient: Array
    has_gap: Array
    adhesion: Sequence[Energy] = ()


class Supports(Protocol):
    """What a model knows of the motions that only friction or a yield stress may hold."""

    @property
    def driving_force(self) -> float:
        """The sum of the loads' moduli, or 0 if no motion is free."""

    def is_held(self, limits: Sequence[Array]) -> bool:
        """Whether the energy has a minimum, with these greatest tractions for the frictions."""

    def require_equilibrium(self) -> None:
        """Raise `InputError` if no forces within Coulomb's law can balance the loads."""

    def require_strength(self) -> None:
        """Raise `InputError` if no stresses within the yield surfaces can."""


@dataclass(frozen=True)
class Problem:
    """To minimise an energy over the layout's free unknowns; with `frictions`, to find their fixed point.

    The rows of `motions` cost no quadratic energy, so that only the kinks can hold them. `has_ties` tells that
    equalities join bodies, which is nearly all that there is to find about their contact. A problem
    `is_degenerate` if it is a linear program with many solutions, on which only a cautious path makes headway.
    """

    energy: Energy
    layout: Layout
    frictions: Sequence[Friction] = ()
    supports: Supports | None = None
    motions: Sequence[Array] = ()
    has_ties: bool = False
    is_degenerate: bool = False

    def number(self, term: Energy) -> int:
        """The place of a term's one integral among the energy's."""
        return [integral.key for integral in self.energy.integrals].index(term.integrals[0].key)

    def with_limits(self, limits: Sequence[Array]) -> "Problem":
        """The Tresca problem with these greatest tractions, one array for each friction."""
        integrals = list(self.energy.integrals)
        for friction, limit in zip(self.frictions, limits, strict=True):
            number = self.number(friction.slip)
            integrals[number] = replace(integrals[number], coefficient=limit)
        return replace(self, energy=replace(self.energy, integrals=tuple(integrals)), frictions=())


@dataclass(frozen=True)
class Factors:
    """What a later solve can use again if its operators are the same. `gram` is the matrix of a fixed norm."""

    matrix: NewtonMatrix | None = None
    condensation: Condensation | None = None
    gram: NewtonMatrix | None = None

    @property
    def solver_name(self) -> str:
        matrix = self.gram or self.matrix
        solver = matrix.solver if matrix else None
        if self.condensation:
            solver = self.condensation.schur.anchored.factor
        return solver.name if solver else "none"


@dataclass(frozen=True)
class Start:
    """Where a solve begins, and all that is known of its solution. Each method takes what it can use.

    Attributes
    ----------
    x
        The unknowns, which also give the fixed ones their values.
    is_warm
        Whether x is near the solution. If not, it is only the point to beat.
    shows_contact
        Whether the gaps that x closes are a fair guess of those that end closed, even if it is not warm.
    gap
        About how far the energy at x lies above the least, relatively.
    iterate
        The first Newton iterate, if that is not to be x.
    forces
        For each integral, its dual values times its weights.
    held
        For each integral, a mask of the rows that are taken to sit on their kinks.
    nodal_duals
        The dual values of a coarser mesh's central path, where its gap was `gap`.
    spring_levels
        The factors by which the splitting has raised each integral's springs, in a problem with the same terms.
    """

    x: Array
    is_warm: bool = False
    gap: float = 1.0
    iterate: Array | None = None
    forces: Sequence[Array] | None = None
    held: Sequence[Array] | None = None
    nodal_duals: NodalDuals | None = None
    spring_levels: Sequence[float] = ()
    factors: Factors = field(default_factory=Factors)
    shows_contact: bool = False


@dataclass(frozen=True)
class Attempt:
    """How one method ended, and its best point.

    Attributes
    ----------
    point
        Its energy has the weights of the method's penalties, to which `duals` are relative.
    handover
        A start from which another method may finish sooner, or more exactly.
    resume
        After the status `HANDED_OVER`, it goes on where the method has paused.
    way_down
        It seeks a direction of negative curvature at the point.
    reason
        Why it has stalled, if more is known than that.
    spring_levels
        For a later `Start`.
    """

    method: str
    status: Status
    point: Evaluation
    certificate: Certificate = field(default_factory=Certificate)
    duals: Duals | None = None
    multipliers: Multipliers | None = None
    handover: Start | None = None
    resume: Callable[[], "Attempt"] | None = None
    way_down: Callable[[], Array | None] | None = None
    reason: str = ""
    spring_levels: Sequence[float] = ()

    def certificate_for(self, x: Array, judge: Judge) -> Certificate:
        """The verdict on another point near this one, with these dual values."""
        if self.duals is None:
            return Certificate()
        duals = replace(self.duals, move=self.duals.move + (self.point.x - x))
        return judge.balance(Evaluation(self.point.energy, x), duals).certificate


@dataclass(frozen=True)
class Monitor:
    """What judges, counts, limits and watches an attempt.

    `observe` sees the energy and the estimate of its relative error at each new point. They fall, until
    `begin_solve` is called.
    """

    judge: Judge
    work: Work
    limits: Limits
    observe: Callable[[float, float], None]
    begin_solve: Callable[[], None]

    def descend(
        self,
        method: loop.Method[A],
        start: Point,
        error: Callable[[], float],
        pause: Callable[[], Status | None] = lambda: None,
        runaway: float = math.inf,
    ) -> Result:
        """The paper's loop. Unless a `runaway` is given, only a ray shows that there is no minimum."""
        latest = start

        def observe(point: Point) -> None:
            nonlocal latest
            latest = point
            self.observe(point.value, error())

        try:
            return loop.descend(
                method, start, self.work, replace(self.limits, runaway=runaway), observe, pause
            )
        except BREAKDOWNS as breakdown:
            raise_if_users(breakdown)
            return Result(latest, Status.STALLED, self.work)


class Method(Protocol):
    """What the ladder calls."""

    def solve(self, problem: Problem, start: Start) -> Attempt: ...
