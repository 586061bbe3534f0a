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


@dataclass(frozen=True)
class Coarsening:
    coarsest: int = 100
    """Nodes on the coarsest level of the multigrid hierarchy, which is solved densely."""
    damping: float = 4 / 3
    """Of the Jacobi step that smooths a prolongation, times the greatest eigenvalue: the usual value."""
    lanczos_steps: int = 8
    """They find that eigenvalue to a few percent."""
    stiffened: float = 2.0
    """The prolongation is truncated at a node whose diagonal has grown by this factor. Less locks nothing."""
    most_changed: float = 0.5
    """Of a matrix's entries. If more have changed, new coarse matrices cost most of a new hierarchy."""


@dataclass(frozen=True)
class Reusing:
    setup_steps: float = 25.0
    """A new multigrid hierarchy costs about as much as this many steps of conjugate gradients."""
    least_digits: float = 1.0
    """A solve that gains fewer says little of the rate, since the first steps gain the most."""


@dataclass(frozen=True)
class Subdomains:
    most_nodes: float = 0.25
    """The share of the nodes that may be tied. More are no surface, and their factor would be most of the whole."""
    factor_share: float = 0.25
    """Of the largest factor that may be stored. The hierarchy needs the rest."""
    least_entry: float = 1e-12
    """Of an operator's greatest entry. A smaller one is rounding, and ties nothing."""


@dataclass(frozen=True)
class Recycled:
    depth: int = 16
    """Solutions that are kept for one matrix. Coulomb friction takes about ten solves with each."""
    carried: int = 4
    """Those kept for the next matrix, at a product each. They save a third of the cycles, and more add little."""
    rank: float = 1e-10
    """A combination of them with less than this share of their energy is rounding."""


@dataclass(frozen=True)
class Forcing:
    """The relative errors, in energy, at which the Newton method lets an iterative solve stop."""

    start: float = 1e-2
    """For the rough solution, which gives only orders of magnitude."""
    step: float = 3e-2
    """For a step. The iterations are then as many as with exact solves; with 0.1 they begin to differ."""
    reported: float = 1e-5
    """For the last step, to the reported multipliers. It is short, so they balance about as well as the proof's."""
    projected: float = 1e-2
    """For a round of recovery whose dual values leave their sets. Such a round seldom gains more."""
    unbalanced: float = 1e-8
    feasible: float = 1e-10
    """The dual and primal residuals that the verdict asks for. Here they decide only how much work is tried."""
    safety: float = 0.1
    """A solve for the verdict aims this much lower, since the two measure the residual in different norms."""
    steady_gap: float = 0.9
    """A round of recovery that leaves this share of the gap shows that the gap is not the residual's."""


@dataclass(frozen=True)
class Condensing:
    most_kept: float = 0.25
    """The share of the unknowns that may stay. With more, the elimination saves too little."""
    dense_over_sparse: float = 2.0
    """The complement may have this many times the factor's entries, since dense work runs faster."""
    dense_copies: int = 5
    """Of the complement, that are held at once."""
    panel_width: int = 128
    """Columns that are worked on together. BLAS runs at full speed with so many, and they fit in the cache."""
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
HIERARCHY, REUSING = Coarsening(), Reusing()
SUBDOMAIN, RECYCLING, FORCING = Subdomains(), Recycled(), Forcing()
CONDENSING, LOW_RANK = Condensing(), LowRank()
