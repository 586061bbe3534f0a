"""The heuristic numbers of the paper's algorithm, each with its reason. The paper's own are in `paper.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Loop:
    runaway: float = 1e25
    """A fall of this many times the first two values means that there is no minimum."""


@dataclass(frozen=True)
class Inner:
    most_bisections: int = 40
    """The paper's bisection need not end. After 40 halvings, the segment is near the rounding of ε."""


@dataclass(frozen=True)
class Hull:
    rounding: float = 1e-14
    """The relative error of a scalar product, below which optimality and rank are not decided."""
    cycles: int = 4
    """Wolfe's major cycles for each point. It ends far sooner, unless rounding makes it cycle."""
    guess_steps: int = 30
    """SciPy's steps for each point; its default of 3 is too few for nearly dependent points."""
    short: float = 1e-4
    """A shortest point below this share of the points' length has lost digits that can be restored."""
    levelling: float = 1e-12
    """A correction above this share of the points' length is no rounding error, and is not made."""
    price_offset: float = 30.0
    """The constant c of `priced_weights`, over the value sought: its error is about a percent."""
    price_rounds: int = 3
    """Each round fits c to the value found, which falls by orders of magnitude or not at all."""
    independent: float = 1e-15
    """A subgradient joins the basis if more than this share of it is new."""
    spare_directions: int = 4
    """The basis is shrunk at twice the members and this many more, so that shrinking is rare."""


@dataclass(frozen=True)
class Search:
    doublings: int = 120
    """Enough to reach the fall at which the loop calls a function unbounded."""
    accuracy: float = 1e-3
    """Of the step that golden section finds. The paper's counts need a nearly exact search."""
    most_cuts: int = 300
    """Cuts by `wild_cut` then span the range of floating point."""
    wild: float = 1e3
    """A value that rises by this many times the hoped-for gain says nothing of the right step."""
    wild_cut: float = 0.1
    """Halving would take too many values to come back from there."""


@dataclass(frozen=True)
class Norms:
    asymmetry: float = 1e-8
    """What a user's symmetric matrix may show after assembly, even by differences."""
    least_eigenvalue: float = 1e-15
    """Of a Hessian, relative to the greatest. Smaller ones are rounding errors."""
    first_shift: float = 1e-8
    """Of a sparse Hessian's diagonal, relative to its greatest entry; it leaves half the digits."""
    shift_growth: float = 10.0
    """A shift within a factor of ten of the least one serves as well, and takes few factorisations."""


LOOP, INNER, HULL, SEARCH, NORMS = Loop(), Inner(), Hull(), Search(), Norms()
