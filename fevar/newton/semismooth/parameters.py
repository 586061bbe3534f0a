"""The heuristic numbers of the semismooth method, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HeldRows:
    spring: float = 1e8
    """A held row's spring is this many times stiffer than all around it. Each solve gains eight digits, and H keeps
    eight."""
    loose: float = 1e-6
    """A rigid motion that meets less than this share of the rows' stiffness is loose, and gets springs of that
    size."""
    clearance: float = 1e-18
    """A held row aims at this share of |x| inside its bound. That is below the last digit of x, and above what two
    solves leave."""
    on_kink: float = 1e-10
    """A row that is nearer to its kink than this share of the unknowns' range is off it by the errors of a solve."""


@dataclass(frozen=True)
class SemismoothSteps:
    """The misfit is the share by which the forces miss their laws and their balance."""

    exact: float = 1e-12
    """A misfit that is rounding."""
    near: float = 1e-6
    """The verdict is also asked below this misfit, once that falls no more. GMRES solves to this share too."""
    flow_settled: float = 1e-8
    """Plastic flow is never met exactly, so the verdict is asked from this misfit on. Above it, that seldom holds."""
    contraction: float = 0.6
    """A step is slow unless it cuts the least misfit so far to this share."""
    patience: int = 1
    """So many slow steps are borne. From a poor guess the active set creeps, and the central path is quicker."""
    patience_with_friction: int = 60
    """The same where the fallback is a series of paths. A stick zone may shrink node by node, as under a flat punch."""
    runaway: float = 1e4
    """Times the first step. A yielding body that moves farther is collapsing, or has left small strains far behind."""
    stale: float = 0.02
    """Where slips turn, a factor serves again only if the last step has cut the misfit to this share."""
    vanished: float = 1e-7
    """Once the forces have fallen to this share of the start's, or to rounding, a state without any is tried. The
    steps would never reach it."""
    krylov_steps: int = 200
    """GMRES takes at most so many steps. It needs about ten for small coefficients of friction, and some tens for
    large ones."""
    bisections: int = 40
    """They find the first change of regime along a step, which may come at a millionth of it where springs hold the
    body."""


@dataclass(frozen=True)
class Sweeps:
    """Jacobi's method smooths a start that was interpolated."""

    count: int = 8
    """So many sweeps cost about as much as one solve."""
    damping: float = 1.5
    """Each step is this over the row sum of the moduli. The method converges below 2."""


@dataclass(frozen=True)
class Search:
    flat: float = 0.3
    """Of the first slope. A more exact search saves no step."""
    mechanism: float = 10.0
    """Times the displacement so far. A longer step comes from a tangent without stiffness."""
    bisections: int = 50
    """The step of a mechanism may be a billion times too long."""


SEARCH = Search()
ROWS, STEPS, SWEEPS = HeldRows(), SemismoothSteps(), Sweeps()
