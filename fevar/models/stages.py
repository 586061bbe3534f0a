"""The stretches into which a model's load path is divided."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """In stage number k, counted from 0, the load factor t runs from k to k + 1.

    Attributes
    ----------
    name
        None in a problem without stages.
    count
        Of its equal load steps; None if they are automatic.
    turns
        The load factors within it at which a load turns round. Automatic steps end on those.
    has_memory
        Whether its end depends on the way there, as with friction.
    is_linear
        Whether its results are in proportion to its loads, so that its ends tell all that lies between.
    may_snap
        Whether it may have several equilibria at one load. Then equal steps too are cut as far as they need.
    """

    number: int = 0
    name: str | None = None
    count: int | None = 1
    turns: tuple[float, ...] = ()
    has_memory: bool = False
    is_linear: bool = True
    may_snap: bool = False

    @property
    def end(self) -> float:
        return self.number + 1.0

    def equal_steps(self, count: int) -> list[float]:
        """The load factors at their ends."""
        return [self.number + k / count for k in range(1, count + 1)]

    def place(self, t: float) -> str:
        """A load factor, in words."""
        return f"t = {t:.4g}" + (f", {t - self.number:.1%} into the stage {self.name!r}" if self.name else "")
