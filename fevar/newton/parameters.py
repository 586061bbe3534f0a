"""The heuristic numbers of the Newton matrices, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shift:
    """What is added to the diagonal of H, relative to it, if the factorisation fails."""

    least: float = 1e-15
    """Always added. It is the rounding of the entries, and lets a singular matrix factorise."""
    memory: float = 0.1
    """The next matrix starts from this share of the last shift, which saves failed factorisations."""
    rounding: float = 1e-7
    rounding_growth: float = 100.0
    growth: float = 4.0
    """Up to `rounding`, a shift hardly changes the step and grows fast. Beyond, it should be near the least."""
    felt: float = 1e-5
    """A solve is refined if the shift holds this share of its energy, which is then about its error."""
    indefinite: float = 1e-10
    """A matrix that needs more than this is indefinite, and not just singular."""


@dataclass(frozen=True)
class Assembly:
    longest_mapped: int = 36
    """Unknowns in a row. A map's memory grows with their square; the gradient on a quadratic tetrahedron has 30."""
    least_cell_work: int = 36
    """Points in a cell × packed entries × unknowns. From here on, small dense products are quicker than maps."""


@dataclass(frozen=True)
class Springs:
    most_stiffness: float = 1e11
    """The most that one row adds to H, over energy/extent². It leaves the soft motions four digits."""
    least_ratio: float = 1e2
    """An equality's spring is at least this many times stiffer than all around it, even where rigid rows have used up
    most of the digits of H."""


@dataclass(frozen=True)
class Condensing:
    least_size: int = 2000
    """With fewer unknowns, a sparse factorisation costs next to nothing."""
    safety: float = 1e-2
    """The rounding errors of the elimination may cost this share of `tol`. If they cost more, the whole problem is
    solved."""


@dataclass(frozen=True)
class Search:
    """For negative curvature at a critical point."""

    steps: int = 60
    """Of conjugate gradients. Each costs a solve."""
    probe: float = 1e-3
    """A denominator's curvature comes from differences over this share of x. Central ones then have six digits."""


SHIFT, ASSEMBLY, SPRINGS, CONDENSING, SEARCH = Shift(), Assembly(), Springs(), Condensing(), Search()
NEGLIGIBLE = 1e-7
"""Of a rigid motion of unit size: the rounding of coordinates that were saved with eight digits."""
