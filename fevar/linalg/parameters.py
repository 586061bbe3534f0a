"""The heuristic numbers of the linear solvers, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ordering:
    smallest: int = 2000
    """Below this many unknowns, the back end's own minimum-degree order is as good as any."""
    solid_entries: float = 7.5
    """Entries of the lower triangle for each unknown. Linear elements have 4 in 2D and 8 in 3D."""
    wide_entries: float = 5.5
    """The same for each node of a 2D mesh: quadratic elements have 6 or more. Straight cuts through them make
    separators twice as thick as needed, and the minimum-degree order factorises up to four times sooner."""
    leaf: int = 16
    """Points in the smallest boxes of a dissection. Dividing further saves no fill."""
    fill: float = 4.5
    """A factor's entries over the sum of its separators' squared sizes, as measured in 2D and 3D."""
    metis_fill: float = 0.75
    """METIS's fill over that of the geometric dissection, as measured in 3D."""
    metis_reach: float = 2.0
    """METIS is not asked if the geometric factor is this many times too large: it cannot save that much."""


@dataclass(frozen=True)
class Budget:
    factor_share: float = 0.25
    """Of the memory. The energy's operators, the matrix and the iterates need the rest."""
    elastic_share: float = 0.5
    """Of that, for a vector field: multigrid copes with elasticity, and badly with a total variation."""
    cholmod_bytes: float = 10.0
    """For each entry of the factor, with its share of the indices."""
    superlu_bytes: float = 40.0
    """SuperLU stores two factors, each with indices, and copies them as they grow."""
    superlu_entries: float = 2e8
    """SuperLU counts its bytes in 32 bits."""


@dataclass(frozen=True)
class Iterative:
    reduction: float = 1e-7
    """Of the residual. The next Newton iteration corrects what is left."""
    most_steps: int = 1000
    """A preconditioner that needs more steps than this has failed."""
    coarsest: int = 100
    """Nodes on the coarsest level of the multigrid hierarchy, which is solved densely."""


@dataclass(frozen=True)
class Reusing:
    setup_steps: float = 25.0
    """A new multigrid hierarchy costs about as much as this many steps of conjugate gradients."""
    least_digits: float = 1.0
    """A solve that gains fewer says little of the rate, since the first steps gain the most."""


@dataclass(frozen=True)
class Condensing:
    most_kept: float = 0.25
    """The share of the unknowns that may stay. With more, the elimination saves too little."""
    dense_over_sparse: float = 2.0
    """The complement may have this many times the factor's entries, since dense work runs faster."""
    dense_copies: int = 5
    """Of the complement, that are held at once."""
    threaded_order: int = 1000
    """From this order on, a dense factorisation gains from BLAS threads."""


@dataclass(frozen=True)
class LowRank:
    dependent: float = 1e-12
    """Of the greatest singular value of some rows of length 1. A smaller one is their rounding."""
    spread: float = 1e-6
    turns: int = 2
    """Rows whose compliances spread wider than this are turned and solved for again, at most so often."""


ORDERING, BUDGET, ITERATIVE = Ordering(), Budget(), Iterative()
REUSING, CONDENSING, LOW_RANK = Reusing(), Condensing(), LowRank()
