"""The heuristic numbers of the nonlinear methods, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NewtonSteps:
    """The misfit is the share by which the forces miss their balance and their laws."""

    forces: float = 10.0
    """Times `tol`: the greatest misfit of an equilibrium. The next step would reach rounding, and change nothing."""
    most: int = 40
    patience: int = 7
    contraction: float = 0.7
    """So many steps are taken at most, and so many in a row that do not cut the least misfit to this share. A rim of
    contact creeps for a few. After more, a shorter load step is quicker."""
    touching: float = 1e-9
    """Of the diameter: a smaller gap begins as closed, since it may be all that holds the body."""
    growth: float = 2.0
    """A step is taken whole if it is at most so many times the longest before."""
    overshoot: float = 1e-3
    """A step that is to end where a gap closes goes this much farther, so that the gap counts as closed."""
    krylov_steps: int = 50
    krylov_gain: float = 1e-4
    """GMRES takes up to so many steps to cut the unsymmetric forces to this share, which keeps Newton's pace."""
    pattern_slack: float = 1.1
    """A pattern keeps the entries that it once had, until it is so many times greater than it need be."""


@dataclass(frozen=True)
class Regimes:
    pulling: float = 0.2
    depth: float = 0.2
    """A step is misled if its gaps pull with that share of what they press with, or are overrun by that share of its
    length. A thick body's step does neither, once it is near."""
    harmless: float = 0.01
    """A step that strains or turns by no more is as good as linear, and the next one mends its regime."""
    deepest: float = 0.9
    """Of the greatest depth. Along a line or a ring of contact, many nodes are about as deep."""
    grazing: float = 1e-9
    """Of its depth: how far a gap counts as closed that is held anew. Its depth says nothing of its pressure on a
    slender part, and would make it stick."""
    most: int = 16
    """Guesses. The place of a contact moves by a node in two of them."""


@dataclass(frozen=True)
class Damping:
    patience: int = 2
    """Steps that turn a slip round. The first few only mend the guess."""
    fall: float = 4.0
    least: float = 1e-3
    """After each step that turns none, the damper weakens by that factor, and from this share on it is gone."""


@dataclass(frozen=True)
class Mixing:
    slow: float = 0.25
    """A step that is at most this share of the one before is taken as it is: mixing would only hold it back."""
    memory: int = 2
    """Earlier steps. Few motions are at fault, and older steps tell of another tangent."""
    rank: float = 1e-2
    """Steps that differ in direction by less count as one."""
    reach: float = 3.0
    """Times Newton's step. A longer one, or one that goes back, has left what the steps tell of."""


@dataclass(frozen=True)
class Stability:
    """Shifts are multiples of the metric, over the strain of the body."""

    margin: float = 1e-5
    """An equilibrium is stable if this shift makes its matrix definite. So neutral motions pass, and a load is taken
    for less than critical while it exceeds that by no more."""
    least_strain: float = 1e-8
    """The strain that counts for a body at rest."""
    rounding: float = 1e-14
    """Of the diagonal. It is always added, and covers the errors of the stiff springs."""
    first_shift: float = 1e-2
    growth: float = 4.0
    """The shifts that are tried on an indefinite matrix. The one that serves is within this factor of the least."""
    settled: float = 1e-4
    """The last step's factor serves for the test of stability, if that step began with a smaller misfit."""
    idle: float = 1e-9
    """Of the acting force. A gap that is closed with less is free to open, and does not hold a buckle."""
    inverse_steps: int = 25
    inverse_change: float = 1e-4
    """Of inverse iteration, which ends once a step turns its motion by about the root of the latter. Each leaves at
    most 3/4 of any motion that has no negative curvature."""
    roll: float = 0.15
    """In radians. The nodes of a round part lie nearer to each other, unless its mesh is too coarse to show it."""


@dataclass(frozen=True)
class Descent:
    kick: float = 0.1
    """The greatest strain of the first move off a saddle. Within that, the root of the shift is about the buckle's."""
    accuracy: float = 0.05
    """Of the pull toward its start: the misfit that a proximal step may leave."""
    most_inner: int = 8
    quick: int = 3
    """A proximal step that takes more Newton steps is too long. After a quick one, the shift falls twice as fast."""
    fall: float = 2.0
    """By this factor the shift falls after a descent step. The length of the steps then grows geometrically."""
    still: float = 1e-7
    """A step that strains less has begun at an equilibrium. That may be a saddle whose way down friction blocks."""
    greatest_shift: float = 1e3
    """Times the metric. Steps that fail even so do not fail for their length."""
    most: int = 200
    """Proximal steps. A buckle or a snap takes some tens."""
    noise: float = 1e-7
    """Of the stored energy. Forces that balance only to the tolerance move the energy by as much."""


NEWTON, REGIMES, DAMPING, MIXING = NewtonSteps(), Regimes(), Damping(), Mixing()
STABILITY, DESCENT = Stability(), Descent()
