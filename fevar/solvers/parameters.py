"""The heuristic numbers with which a solve is set up, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Penalties:
    """The weights of the constraints' exact penalties, which must exceed the multipliers."""

    margin: float = 1e5
    """Over the multiplier that the data imply. A large weight costs the Newton method nothing."""
    growth: float = 100.0
    tries: int = 6
    """A weight that proves too low grows by this factor. After six tries it has outgrown rounding."""
    infeasible: float = 1e-6
    """A relative violation above this, at the highest weight, shows that the constraints contradict."""


@dataclass(frozen=True)
class Restarts:
    """A wild start inflates the data's energy, and then any energy passes for 0."""

    most: int = 3
    """Solves from the last result, each of which gains sixteen digits."""
    deflation: float = 1e-3
    """If the data's energy falls by less than this factor, it was not inflated."""


@dataclass(frozen=True)
class FixedNorm:
    first_radius: float = 0.1
    """ε₀, over the size of the solution. Null steps are cheap, so it errs on the large side."""
    attempts: int = 100
    """Subgradients for one inner approximation. A hull with a memory of ten gains little from more."""
    search_accuracy: float = 0.1
    """Of the step. On a kink, a more exact search gains nothing."""
    margin: float = 10.0
    """A penalty's weight over its multiplier, and its growth. Large ones slow this method much."""
    feasible: float = 1e-8
    """The relative violation of a constraint that counts as none."""
    near_kink: float = 1e-4
    """Of a sample's motion: rows this near are on their kink, at the accuracy that this method reaches."""


@dataclass(frozen=True)
class Condensing:
    least_size: int = 5000
    """With fewer unknowns, a sparse factorisation costs next to nothing."""


PENALTIES, RESTARTS, FIXED_NORM, CONDENSING = Penalties(), Restarts(), FixedNorm(), Condensing()
