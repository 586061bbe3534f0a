"""The heuristic numbers of the PETSc back end, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Solving:
    fewest_unknowns: int = 50
    """A smaller system is factorised on rank 0. GAMG would gather it there too, as its coarsest level."""
    setup_steps: float = 40.0
    """A new GAMG hierarchy costs about as much as this many steps of conjugate gradients, in 3D elasticity."""
    quadratic_setup_steps: float = 12.0
    """The same for quadratic elements: their steps cost more, and GAMG has only their vertices to coarsen."""
    most_changed: float = 0.25
    """Of a matrix's entries. If more have changed, new coarse matrices cost most of a new hierarchy."""
    strength: float = 0.01
    """GAMG's threshold, on its finest level. It keeps nodes in stiff contact out of their neighbours' aggregates,
    which saves a third of the steps in the last Newton iterations. On coarser levels it only adds levels."""
    rows_at_once: int = 4096
    """They are handed to PETSc together. All at once would take a second copy of the matrix."""
    most_failures: int = 25
    """Of set-ups in a row. The caller raises the diagonal after each, and that has cured a zero pivot by then."""


@dataclass(frozen=True)
class Waiting:
    pause_share: float = 0.05
    """MPI spins while it waits. A rank sleeps instead, for this share of the time that it has waited so far."""
    longest_pause: float = 0.005
    """Seconds. Waking up so often takes about 2% of a core."""
    after_error: float = 5.0
    """Seconds. Ranks that have not ended their work so long after another's error are waiting for that rank."""


SOLVING, WAITING = Solving(), Waiting()
