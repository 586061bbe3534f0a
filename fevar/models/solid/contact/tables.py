"""Laws given as a table of traction against opening or slip, and their energies."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.integrands import Differentiable
from fevar.energy.laws import smooth
from fevar.energy.pointwise import direction, modulus
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute, positive_part
from fevar.errors import InputError


class Table:
    """A traction that is linear between the points and constant beyond them. A repeated point is a jump.

    Upward jumps are convex kinks of the potential. They are kept apart, in `rises`, and `traction`,
    `slope` and `potential` describe the rest.
    """

    def __init__(self, points: Sequence[float], tractions: Sequence[float]) -> None:
        if list(points[:2]) == [0, 0]:  # nothing lies before a jump at 0
            points, tractions = points[1:], tractions[1:]
        steps = [
            (a, high - low) for (a, b), (low, high) in zip(pairwise(points), pairwise(tractions)) if a == b
        ]
        self.rises = [(point, rise) for point, rise in steps if rise > 0]
        self.peak, self.last = max(tractions), tractions[-1]
        self.is_monotone = all(a <= b for a, b in pairwise(tractions))
        self.end = points[
            min(len(points), len(np.trim_zeros(tractions, "b")) + 1) - 1
        ]  # of the last traction
        self._points, widths, changes = np.array(points), np.diff(points), np.diff(tractions)
        self._values = np.array(tractions) - np.r_[0, np.cumsum((widths == 0) * np.maximum(changes, 0))]
        self._slopes = np.r_[np.divide(changes, widths, out=np.zeros(len(widths)), where=widths > 0), 0]
        means = (self._values[1:] + self._values[:-1]) / 2
        self._potentials = points[0] * tractions[0] + np.r_[0, np.cumsum(widths * means)]

    def slope(self, s: Array) -> Array:
        return np.where(s < self._points[0], 0, self._slopes[self._interval(s)])

    def traction(self, s: Array) -> Array:
        k = self._interval(s)
        return self._values[k] + self.slope(s) * (s - self._points[k])

    def potential(self, s: Array) -> Array:
        k = self._interval(s)
        return self._potentials[k] + (self._values[k] + self.traction(s)) / 2 * (s - self._points[k])

    def _interval(self, s: Array) -> Array:
        return np.maximum(np.searchsorted(self._points, s, side="right") - 1, 0)


def adhesion(table: Table, gap: Sample, broken: Array) -> list[Energy]:
    """∫ potential(gap). A broken node pulls no more, and keeps the energy that breaking it took."""
    intact = 1.0 * ~broken
    spent = float(table.potential(np.array(table.end))) + sum(
        rise * (table.end - at) for at, rise in table.rises
    )
    rest = smooth(gap, table.potential, table.traction, table.slope, intact) + spent * float(
        gap.weights @ broken
    )
    return [rest, *(positive_part(gap - point, rise * intact) for point, rise in table.rises)]


def slip_friction(table: Table, slip: Sample, travelled: Array, key: str) -> tuple[Energy, list[Energy]]:
    """∫ potential(travelled + |slip|) − potential(travelled): the kink at no slip, and the other terms."""
    start = table.traction(travelled)
    threshold = start + sum(rise * (travelled >= point) for point, rise in table.rises)

    def value(y: Array) -> Array:
        return table.potential(travelled + modulus(y)) - table.potential(travelled) - start * modulus(y)

    def change(y: Array) -> Array:
        return table.traction(travelled + modulus(y)) - start

    def second(y: Array) -> Array:
        length, along = modulus(y), table.slope(travelled + modulus(y))
        across = np.divide(change(y), length, out=along.copy(), where=length > 0)
        return across * np.eye(len(y))[:, :, None] + (along - across) * direction(y) * direction(y)[:, None]

    law = Differentiable(value, lambda y: change(y) * direction(y), second)
    others = [Energy.of(slip, law)]
    for point, rise in table.rises:
        if slip.components > 1 and point > 0:
            raise InputError(
                f"{key} jumps up at slip = {point:g}. In 3D a rise needs two distinct values of slip."
            )
        ahead = point - travelled
        if slip.components == 1:
            weight = rise * (ahead > 0)
            others.append(absolute(slip - ahead, weight / 2) + absolute(slip + ahead, weight / 2))
            others[-1] -= float(slip.weights @ (weight * ahead))
    return absolute(slip, threshold), others
