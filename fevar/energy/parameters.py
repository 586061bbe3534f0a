"""The tolerances of the terms, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Differences:
    """For a Hessian that the user left out, and for the check of a derivative."""

    step: float = 1e-6
    """Relative to y. Central differences then keep ten digits."""
    least_size: float = 1e-2
    """Where y is near 0, the step is as for this share of its greatest value; and as for this, if all is 0."""
    checking_step: float = 1e-5
    checking_doubt: float = 1e-5
    """Of y, in the check of a derivative. A difference counts if that of twice the step agrees to this share."""
    mismatch: float = 1e-2
    wrong_share: float = 0.25
    """A derivative is wrong if it is off by this much at this share of the points. Kinks concern fewer."""


@dataclass(frozen=True)
class Tolerances:
    """Relative differences that count as rounding errors of the user's data."""

    ulps: float = 1e-15
    """Of a short sum, over the sum of its terms' moduli: a few units in the last place."""
    same_value: float = 1e-12
    """Two values of an energy that agree to this share are one value, summed in two ways."""
    row_sum: float = 1e-14
    """Of an assembled matrix's row, whose entries are sums themselves."""
    asymmetry: float = 1e-10
    """Of an assembled matrix."""
    jump: float = 1e-8
    """Of a law between two pieces, whose constants may have been typed with eight digits."""
    kink: float = 1e-12
    """Of its slope. A smaller one would add a term for nothing."""
    fixed_violation: float = 1e-12
    """Of a bound by a fixed value, where both come from one formula."""
    cancelled: float = 1e-13
    """Of its summands: an entry of a row that is no larger is 0. Shape functions are no more exact."""
    facet_ulps: float = 100
    """On facets, points are mapped back into the cell, with the rounding error of their coordinates. A shape
    function magnifies that by its slope in the reference cell, which is below this."""
    no_bound: float = 1e6
    no_bound_gap: float = 1e3
    """A bound of this size, and so many times the size of any other, stands for infinity and sets no scale."""
    crossing: float = 1e-10
    """Of `lower` over `upper`, where one is an earlier solution, which meets its own bounds this closely."""
    same_place: float = 1e-9
    """Of two samples' points, over their extent."""


@dataclass(frozen=True)
class DenseRows:
    """Rows that stay out of the sparse matrix, at the cost of a solve for each."""

    shortest: int = 36
    """Unknowns in a row. No more than a cell has cause no fill."""
    over_count: int = 4
    """A row is longer than so many times their number. The rows of a contact are not: they overlap, and cause little
    fill."""
    most: int = 100
    """Of such rows in one sample. Their solves then cost as much as a few factorisations."""
    padding: int = 20
    padded_entries: int = 10_000_000
    """Short rows are padded to the longest of their sample. So much more than both of these is refused."""
    longest_summed: int = 4
    """Unknowns in a row. For longer ones, the products of all pairs take more time and memory than BᵀB."""


@dataclass(frozen=True)
class Yielding:
    on_surface: float = 1e-12
    """A trial stress that lies beyond the yield surface by less than this share is on it, but for rounding."""
    returned: float = 1e-14
    most_steps: int = 30
    """In plane stress, the return ends within this share of the surface. It takes about five steps."""
    least_stiffness: float = 1e-9
    """Of the elastic one, along the flow. It keeps the tangent of a mechanism definite, and moves no solution."""


YIELDING = Yielding()
DIFFERENCES, TOLERANCES, DENSE_ROWS = Differences(), Tolerances(), DenseRows()
