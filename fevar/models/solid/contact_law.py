"""Alart and Curnier's form of contact with friction, and its linearisation. These are pure array kernels.

Each row has y = (gap, slip) and the force λ = (normal, friction) on the body. With the trial force τ = λ − r·y,
the law says that λ is the projection of τ: its normal part onto the half-line, and its friction onto the disc
whose radius is the bound plus the coefficient times that.
"""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import direction, dot, modulus, pairs
from fevar.models.solid.parameters import SEMISMOOTH

_FORWARD = 1.0, 0.37  # any direction will do that lies across no usual one


@dataclass(frozen=True)
class Regime:
    """Which rows are closed, which stick, which slip against friction, and in which of two ways."""

    closed: Array
    sticks: Array
    slips: Array
    forward: Array

    def key(self) -> bytes:
        return np.packbits([self.closed, self.sticks, self.slips, self.forward]).tobytes()


@dataclass(frozen=True)
class Tangent:
    """λ ≈ target − blocks·Δy + coupling·(Δλ's normal part). The `blocks` are packed, and semidefinite."""

    blocks: Array
    coupling: Array


@dataclass(frozen=True)
class ContactLaw:
    """`stiffness` is r, about the body's at a row. `bound` is Tresca's, as a force. Only `movable` rows can close.

    `tied` ones are closed and stick, whatever their force.
    """

    stiffness: Array
    coefficient: Array
    bound: Array
    movable: Array
    tied: Array

    def limit(self, normal: Array) -> Array:
        return self.bound + self.coefficient * np.maximum(normal, 0) * self.movable

    def projected(self, forces: Array, y: Array) -> Array:
        trial = forces - self.stiffness * y
        friction = direction(trial[1:]) * np.minimum(modulus(trial[1:]), self.limit(trial[0]))
        normal = np.where(self.tied, trial[0], np.maximum(trial[0], 0)) * self.movable
        return np.vstack([normal, np.where(self.tied, trial[1:], friction)])

    def regime(self, forces: Array, y: Array, before: Regime | None) -> Regime:
        """A row whose slip has turned round sticks first. It would else jump between the two directions."""
        trial = forces - self.stiffness * y
        closed = self.movable & (self.tied | (trial[0] >= 0))
        is_rough = (self.bound > 0) | (closed & (self.coefficient > 0))
        slips = is_rough & (modulus(trial[1:]) > self.limit(trial[0]))
        if before is not None:
            slips &= ~(before.slips & (dot(trial[1:], forces[1:]) < 0))
        is_forward = np.dot(_FORWARD[: len(y) - 1], trial[1:]) > 0
        return Regime(closed, self.tied | (is_rough & ~slips), slips, slips & is_forward)

    def linearised(self, regime: Regime, forces: Array, y: Array) -> tuple[Array, Tangent]:
        """The target at y, and the tangent. Closing and sticking are stiff springs about the present force."""
        rigid, trial = SEMISMOOTH.rigid * self.stiffness, forces - self.stiffness * y
        along, length, limit = direction(trial[1:]) * regime.slips, modulus(trial[1:]), self.limit(trial[0])
        spare = np.maximum(length - limit, limit / SEMISMOOTH.rigid)
        turning = regime.slips * self.stiffness * limit / np.where(spare > 0, spare, 1.0)  # across the slip
        normal = regime.closed * (forces[0] - rigid * y[0])
        sliding = along * (self.bound + self.coefficient * forces[0] * regime.closed) - turning * (
            y[1:] - along * dot(along, y[1:])
        )
        friction = np.where(regime.sticks, forces[1:] - rigid * y[1:], sliding)
        blocks = np.zeros((len(pairs(len(y))), y.shape[1]))
        for entry, (a, b) in zip(blocks, pairs(len(y))):
            if a == 0:
                entry += rigid * regime.closed
            elif b > 0:
                entry += (a == b) * (rigid * regime.sticks + turning) - turning * along[a - 1] * along[b - 1]
        coupling = np.vstack([np.zeros_like(normal), along * self.coefficient * regime.closed])
        return np.vstack([normal, friction]), Tangent(blocks, coupling)
