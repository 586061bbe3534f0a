"""The heuristic numbers of the row-wise hull, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Steps:
    armijo: float = 0.3
    """δ, as in the paper."""
    shrinking: float = 0.5
    """The paper's T₂(ε) = ε/2. It is also the most by which one balancing changes the radius."""
    balance: float = 2.0
    """‖a‖·R over e, at which descents and inner iterations gain alike. Within a factor of 3, little changes."""
    damping: float = 0.15
    """The power of the imbalance by which the radius changes. R lags behind, so a greater one oscillates."""
    least: float = 10.0
    """Times the step that the quadratic terms allow a gradient method. Below it, constraints settle slowly."""
    misled: float = 0.35
    """Of the fall promised. If linearised terms lose more than this, no inner iteration can make up for it."""


@dataclass(frozen=True)
class Projection:
    power_steps: int = 10
    """Of the power iteration for the longest stable step of the dual values."""
    safety: float = 1.1
    """Times that estimate, which is from below."""
    memory: float = 0.8
    """Of the count behind the momentum, that a descent step keeps. All of it overshoots, and none is slow."""
    root_steps: int = 8
    """Of Newton's method for a power's proximal point. It starts within a factor of 2."""


@dataclass(frozen=True)
class Constraints:
    penalty: float = 2.0
    """A penalty's weight over the greatest multiplier. Above 1 it is exact, and larger ones delay each descent."""
    tightening: float = 0.3
    """Of the error allowed: what it may cost to aim a little inside the constraints."""
    least_motion: float = 0.1
    """Of the spread of the unknowns, for a constraint whose rows move less."""


@dataclass(frozen=True)
class Checks:
    least_spacing: int = 5
    spacing: float = 0.05
    """Inner iterations between stopping tests: at least so many, and this share of all so far."""
    reach: float = 4.0
    """R, the distance to the minimiser, over the way that the second half of all iterations went."""
    idle: int = 1000
    idle_factor: float = 3.0
    """A stall: no gain in so many iterations, plus this multiple of those before the last gain."""


STEPS, PROJECTION, CONSTRAINTS, CHECKS = Steps(), Projection(), Constraints(), Checks()
