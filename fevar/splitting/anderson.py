"""Anderson's extrapolation of a fixed-point iteration: the mixture of its latest images whose residual is least."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.splitting.norm import Step
from fevar.splitting.parameters import EXTRAPOLATION


class Residual(NamedTuple):
    """By how much one iteration changed the state: its rows, in units in which energy is their square, and x."""

    rows: Array
    step: Step

    @property
    def square(self) -> float:
        return float(self.rows @ self.rows) + self.step.square

    def dot(self, other: "Residual") -> float:
        return (
            float(self.rows @ other.rows)
            + float(self.step.motion @ other.step.force + other.step.motion @ self.step.force) / 2
        )

    def minus(self, other: "Residual") -> "Residual":
        step = Step(self.step.motion - other.step.motion, self.step.force - other.step.force)
        return Residual(self.rows - other.rows, step)


class Anderson:
    """It keeps the differences of the latest images and residuals."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._latest: tuple[Array, Residual] | None = None
        self._images: list[Array] = []
        self._residuals: list[Residual] = []
        self._gram = np.zeros((0, 0))

    def extrapolated(self, image: Array, residual: Residual) -> Array:
        """The next state, which is the `image` itself while nothing else is known."""
        if self._latest is not None:
            self._remember(image - self._latest[0], residual.minus(self._latest[1]))
        self._latest = image, residual
        if not self._images:
            return image
        sizes = np.abs(self._gram.diagonal())
        ridge = EXTRAPOLATION.ridge * (sizes + residual.square) + TINY
        shares = np.linalg.solve(
            self._gram + np.diag(ridge), [residual.dot(other) for other in self._residuals]
        )
        state = image.copy()
        for share, difference in zip(shares, self._images):
            state -= share * difference
        return state

    def _remember(self, image: Array, residual: Residual) -> None:
        dropped = int(len(self._images) == EXTRAPOLATION.memory)
        self._images, self._residuals = (
            [*self._images[dropped:], image],
            [*self._residuals[dropped:], residual],
        )
        gram = np.empty((len(self._images),) * 2)
        gram[:-1, :-1] = self._gram[dropped:, dropped:]
        gram[-1] = gram[:, -1] = [residual.dot(other) for other in self._residuals]
        self._gram = gram


class Extrapolation:
    """Anderson's, with a limit on its reach that follows its success. `plain` is the image that it has last replaced.

    A fixed point lies ahead of the plain iteration unless it repels, as a saddle does. So a move that goes back is
    turned round, and then leads away from the saddle.
    """

    def __init__(self) -> None:
        self._anderson, self._reach, self._ahead = Anderson(), EXTRAPOLATION.first_reach, 0.0
        self.plain: Array | None = None

    def forget(self) -> None:
        self._anderson.forget()
        self.plain = None

    def next_state(
        self, state: Array, image: Array, residual: Residual, along: Callable[[Array, Residual], float]
    ) -> Array:
        """`along` is the scalar product in which the residual is measured."""
        extrapolated = self._anderson.extrapolated(image, residual)
        self.plain = None if extrapolated is image else image
        if self.plain is None:
            return image
        move = extrapolated - state
        ahead = along(move, residual) / (residual.square or 1.0)  # in plain iterations
        self._ahead = min(abs(ahead), self._reach)
        if abs(ahead) > self._reach:
            self._reach *= EXTRAPOLATION.reach_change
        return extrapolated if ahead == self._ahead else image + move * (self._ahead / ahead)

    def retreat(self) -> Array:
        """The plain image, in the place of a state that has failed."""
        plain = self.plain
        assert plain is not None
        self.forget()
        self._reach = max(self._ahead / EXTRAPOLATION.reach_change, EXTRAPOLATION.reach_change)
        return plain
