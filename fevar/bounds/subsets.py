"""Upper bounds: h ≤ perimeter/measure of any subset, here of {φ > 0} for a piecewise linear φ."""

import copy
import math

import numpy as np

from fevar.arrays import Array
from fevar.bounds.rounding import allowance
from fevar.fem.cutting import cut, positive_share
from fevar.fem.space import Space

_STEP = 1e-30  # of the differentiation by a complex step


class Subsets:
    """Exact measures of the sets {φ > 0}. The part on the domain's boundary counts as perimeter."""

    def __init__(self, space: Space) -> None:
        self.space, mesh = space, space.mesh
        self._cells, self._facets = space.gradient.operator.dofs, np.ascontiguousarray(mesh.boundary.T)
        self._volumes, self._slopes = space.gradient.weights, space.gradient.operator.entries
        self._outside = np.zeros(2)  # the perimeter and measure in cells that were left out
        self._areas = mesh.facet_measures(mesh.boundary)

    def within(self, cells: Array, phi: Array) -> "Subsets":
        """A quicker twin, for functions that differ from `phi` only inside the masked cells."""
        twin = copy.copy(self)
        twin._cells, twin._volumes, twin._slopes = (
            self._cells[:, cells],
            self._volumes[cells],
            self._slopes[..., cells],
        )
        twin._outside = np.subtract(self._measures(phi, False), twin._measures(phi, False))
        return twin

    def ratio(self, phi: Array) -> float:
        perimeter, measure = self._measures(phi, differentiate=False)
        return float(perimeter / measure) if measure > 0 else math.inf

    def ratio_gradient(self, phi: Array) -> Array:
        perimeter, measure = self._measures(phi, differentiate=True)
        return (perimeter[1:] - perimeter[0] / measure[0] * measure[1:]) / measure[0]

    def upper_bound(self, phi: Array) -> float:
        return self.ratio(phi) * (1 + allowance(self.space))

    def best_level(self, u: Array) -> Array:
        """φ = u − t for the level t with the least ratio that a nested scan finds."""
        low, high = float(u.min()), float(u.max())
        ratios = {low - (high - low or 1.0): self.ratio(np.ones_like(u))}
        for count in (9, 5, 5):
            levels, spacing = np.linspace(low, high, count + 2, retstep=True)
            ratios |= {t: self.ratio(u - t) for t in levels[1:-1] if t not in ratios}
            best = min(levels[1:-1], key=ratios.__getitem__)
            low, high = best - spacing, best + spacing
        return u - min(ratios, key=ratios.__getitem__)

    def boundary(self, phi: Array) -> tuple[Array, Array, Array]:
        """The set's closed boundary: points, segments or triangles whose normals point out, and the parent
        of each, which is a cell, or a boundary facet counted on from the last cell.
        """
        mesh = self.space.mesh
        surface = cut(phi, mesh.cells, mesh.boundary)
        points, simplices = surface.at_vertices(mesh.points), surface.simplices
        outward = np.concatenate([-self.space.gradient(phi).T, mesh.facet_normals(mesh.boundary)])[
            surface.parents
        ]
        frames = np.concatenate(
            [outward[:, None], points[simplices[:, 1:]] - points[simplices[:, :1]]], axis=1
        )
        inverted = np.linalg.det(frames) < 0
        simplices[inverted, :2] = simplices[inverted, 1::-1]
        return points, simplices, surface.parents

    def _measures(self, phi: Array, differentiate: bool) -> tuple[Array, Array]:
        """Perimeter and measure; with `differentiate`, each is followed by its gradient."""
        volumes, slopes = self._volumes, self._slopes
        positive = phi > 0
        totals = np.zeros((2, 1 + differentiate * len(phi)))
        totals[:, 0] = self._outside
        for simplices, sizes, is_cell in ((self._cells, volumes, 1), (self._facets, self._areas, 0)):
            signs = positive[simplices]
            whole = signs.all(axis=0)
            crossed = np.flatnonzero(signs.any(axis=0) & ~whole)
            totals[is_cell, 0] += sizes[whole].sum()
            nodes = simplices[:, crossed]
            for corner in range(-1, differentiate * len(nodes)):
                values = (
                    phi[nodes] if corner < 0 else phi[nodes] + 1j * _STEP * np.eye(len(nodes))[:, [corner]]
                )
                share, rate = positive_share(values)
                parts = [(is_cell, sizes[crossed] * share)]
                if is_cell:  # the coarea formula: the contour's size is |∇φ| times the rate
                    steepness = np.sqrt(
                        (np.einsum("cli,li->ci", slopes[:, :, crossed], values) ** 2).sum(axis=0)
                    )
                    parts.append((0, sizes[crossed] * rate * steepness))
                for row, part in parts:
                    if corner < 0:
                        totals[row, 0] += part.sum()
                    else:
                        totals[row, 1:] += np.bincount(nodes[corner], part.imag / _STEP, len(phi))
        return (totals[0], totals[1]) if differentiate else (totals[0, 0], totals[1, 0])
