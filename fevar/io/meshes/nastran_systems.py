"""Nastran's coordinate systems: rectangular, cylindrical and spherical, each given in another or by three nodes."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.nastran_cards import Cards, integers, reals
from fevar.io.meshes.raw import rows_by_value


class Systems:
    """`numbers`, `systems` and `coordinates` are those of the nodes."""

    def __init__(self, cards: Cards, numbers: Array, systems: Array, coordinates: Array) -> None:
        self._numbers, self._systems, self._coordinates = numbers, systems, coordinates
        self._cards = {}
        for name in (name for name in cards if name.startswith("CORD")):
            for card in cards[name]:
                for part in (card[:4], card[4:8]) if name.startswith("CORD1") else (card,):
                    if part and part[0].strip():
                        self._cards[int(part[0])] = name, part

    @property
    def undefined(self) -> list[int]:
        return [
            number for number in np.unique(self._systems).tolist() if number and number not in self._cards
        ]

    def points(self) -> Array:
        """In the basic system. A node in a system that is not defined keeps its coordinates."""
        points = self._coordinates.copy()
        for number, rows in rows_by_value(self._systems).items():
            if number in self._cards:
                points[rows] = self._in_basic(number, points[rows], ())
        return points

    def _in_basic(self, number: int, coordinates: Array, pending: tuple[int, ...]) -> Array:
        if not number:
            return coordinates
        if number not in self._cards or number in pending:
            raise InputError(
                f"coordinate system {number} is not defined, or only by itself. Add its CORD2 card."
            )
        (name, card), pending = self._cards[number], (*pending, number)
        if name[:5] not in ("CORD1", "CORD2") or name[5:] not in ("R", "C", "S"):
            raise InputError(
                f"its nodes use a {name}, which is not supported. Export them in the basic system."
            )
        if name.startswith("CORD2"):
            origin, on_z, in_xz = self._in_basic(
                int(integers([card], 2)[0, 1]), reals([card], 2, 9).reshape(3, 3), pending
            )
        else:
            origin, on_z, in_xz = (self._node(int(node), pending) for node in card[1:4])
        z = on_z - origin
        y = np.cross(z, in_xz - origin)
        if not y.any():
            raise InputError(
                f"the three points of coordinate system {number} lie on one line. Correct its card."
            )
        axes = np.array([np.cross(y, z), y, z])
        return origin + _cartesian(name[5], coordinates) @ (
            axes / np.linalg.norm(axes, axis=1, keepdims=True)
        )

    def _node(self, number: int, pending: tuple[int, ...]) -> Array:
        if not len(rows := np.flatnonzero(self._numbers == number)[:1]):
            raise InputError(
                f"coordinate system {pending[-1]} needs node {number}, which is missing. Add its GRID."
            )
        return self._in_basic(int(self._systems[rows[0]]), self._coordinates[rows], pending)[0]


def _cartesian(kind: str, coordinates: Array) -> Array:
    """From (r, θ, z), or from (r, θ, φ) with θ from the axis. The angles are in degrees."""
    if kind == "R":
        return coordinates
    radius, (theta, phi) = coordinates[:, 0], np.radians(coordinates[:, 1:].T)
    if kind == "C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), coordinates[:, 2]])
    return radius[:, None] * np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
