"""When to build a new preconditioner for a matrix that keeps changing."""

import math

from fevar.linalg.parameters import REUSING


class Reuse:
    """A preconditioner is kept until the steps that its age has cost would have paid for a new one.

    The solves with the matrix that it was built for give the steps that a digit takes. What later solves take
    beyond that is lost. Whatever the matrices do, no more than about one set-up is then lost on each set-up.

    A solver asks `is_due` for each new matrix, and then calls `built` or `kept`. It tells `solved` of each solve.
    """

    def __init__(self, setup_steps: float | None = None) -> None:
        """`setup_steps` is the cost of a new preconditioner, in steps of the iteration."""
        self._setup_steps = REUSING.setup_steps if setup_steps is None else setup_steps
        self._steps = self._digits = 0.0  # of the solves with the matrix that it was built for
        self._lost = math.inf
        self.is_fresh = False

    @property
    def is_due(self) -> bool:
        """Whether to build one. So it is at first, and if no solve has shown what the present one is worth."""
        return self._lost >= self._setup_steps or self._digits < REUSING.least_digits

    def built(self) -> None:
        self._steps = self._digits = self._lost = 0.0
        self.is_fresh = True

    def kept(self) -> None:
        self.is_fresh = False

    def solved(self, steps: int, reduction: float) -> None:
        """A solve took these steps to multiply the residual of its start by `reduction`."""
        digits = _digits(reduction)
        if self.is_fresh:
            self._steps += steps
            self._digits += digits
        else:
            self._lost = max(self._lost + steps - self._expected(digits), 0.0)

    def patience(self, reduction: float) -> float:
        """The steps after which a solve for this `reduction` should build a new one, and go on with that."""
        return math.inf if self.is_fresh else self._expected(_digits(reduction)) + self._setup_steps

    def _expected(self, digits: float) -> float:
        return digits * self._steps / max(self._digits, REUSING.least_digits)


def _digits(reduction: float) -> float:
    return -math.log10(reduction) if 0 < reduction < 1 else 0.0
