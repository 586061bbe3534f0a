"""Upper bounds: h ≤ perimeter/measure of any subset, here of {φ > 0} for a piecewise linear φ."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.bounds.domain import ROUNDING, Domain
from fevar.bounds.parameters import LEVEL_SCAN, SAMPLING
from fevar.fem.cutting import cut, positive_means
from fevar.fem.recovery import vertex_means
from fevar.fem.topology import pieces_among
from fevar.fem.transfer import interpolate

COMPLEX_STEP = 1e-30  # of a value; any step whose square is lost in rounding would do
BESIDE = 1e-3  # of φ's range round a node: close to it, yet farther than its neighbours on a kink are from 0
ALONG = 0.05  # of the same range: a node with a smaller φ has the contour on it, or all but


class Surface(NamedTuple):
    """Segments or triangles whose normals point out. Each lies in one of the `cells`, on the wall or inside."""

    points: Array
    simplices: Array
    cells: Array
    wall_factors: Array


@dataclass(frozen=True, eq=False)
class Subset:
    """The set {φ > 0} with its exact weighted measures. Its part on the domain's boundary counts as perimeter."""

    domain: Domain
    phi: Array

    @cached_property
    def ratio(self) -> float:
        domain, (whole, crossed) = self.domain, self._walls
        perimeter = self._in_cells(self.phi[domain.nodes[:, self.crossed]], self.crossed)[0].sum()
        perimeter += self._in_walls(self.phi[domain.wall_nodes[:, crossed]], crossed).sum()
        perimeter += domain.wall_areas[whole] @ domain.wall_tension[:, whole].mean(axis=0)
        return float(perimeter / self.measure) if self.measure > 0 else math.inf

    @property
    def upper_bound(self) -> float:
        return self.ratio * (1 + self.domain.rounding)

    def ratio_gradient(self) -> Array:
        """By φ."""
        domain, ratio = self.domain, self.ratio
        nodes, cells, values, steps = self._perturbed(domain.nodes, self.crossed)
        perimeters, measures = self._in_cells(values, cells)
        gradient = np.bincount(nodes, (perimeters - ratio * measures).imag / steps, len(self.phi))
        nodes, walls, values, steps = self._perturbed(domain.wall_nodes, self.crossed_walls)
        on_walls = np.bincount(nodes, self._in_walls(values, walls).imag / steps, len(self.phi))
        return (gradient + on_walls) / self.measure

    def slope_jumps(self, nodes: Array) -> Array:
        """By how much the ratio's derivative by φ at each of these nodes rises as the contour passes the node."""
        domain, ratio, jumps = self.domain, self.ratio, np.zeros(len(self.phi))
        is_chosen = np.zeros(len(self.phi), dtype=bool)
        is_chosen[nodes] = True
        corner, cells = np.nonzero(is_chosen.take(domain.nodes))
        spans = np.zeros(len(self.phi))
        np.maximum.at(spans, domain.nodes[corner, cells], np.ptp(self.phi[domain.nodes[:, cells]], axis=0))

        def in_cells(values: Array, cells: Array) -> Array:
            perimeters, measures = self._in_cells(values, cells)
            return perimeters - ratio * measures

        for simplices, cost in ((domain.nodes, in_cells), (domain.wall_nodes, self._in_walls)):
            corner, around = np.nonzero(is_chosen.take(simplices))
            centres, is_centre = simplices[corner, around], np.arange(len(simplices))[:, None] == corner
            for side in (1, -1):
                values = self.phi[simplices[:, around]] - self.phi[centres] + side * BESIDE * spans[centres]
                is_crossed, steps = (
                    (values > 0).any(axis=0) & (values <= 0).any(axis=0),
                    COMPLEX_STEP * spans[centres],
                )
                slopes = cost((values + 1j * steps * is_centre)[:, is_crossed], around[is_crossed]).imag
                jumps += side * np.bincount(centres[is_crossed], slopes / steps[is_crossed], len(jumps))
        return jumps[nodes] / self.measure

    def with_contour_on_cheap_side(self) -> "Subset":
        """Where the contour runs along a jump of g, it moves by next to nothing, into the cells with the lower g."""
        domain, size = self.domain, len(self.phi)
        is_dear = domain.tension >= SAMPLING.jumps[1] * domain.least_tension[domain.nodes]
        if not is_dear.any():
            return self
        values, spans = self.phi[domain.nodes], np.zeros(size)
        np.maximum.at(spans, domain.nodes, np.broadcast_to(np.ptp(values, axis=0), values.shape))
        # A node takes the sign that most of its dear cells have, so that the contour leaves those.
        votes = is_dear * np.sign(values.sum(axis=0))
        signs = np.sign(np.bincount(domain.nodes.ravel(), votes.ravel(), size))
        moves = (signs != 0) & (signs * self.phi <= 0) & (np.abs(self.phi) < ALONG * spans)
        phi = np.where(moves, signs * ROUNDING * spans, self.phi)
        return least(self, Subset(domain, phi))

    @property
    def crossed(self) -> Array:
        """The cells through which the contour runs."""
        return self._cells[1]

    @property
    def crossed_walls(self) -> Array:
        """The boundary facets in which the contour ends."""
        return self._walls[1]

    @cached_property
    def shares(self) -> Array:
        """The share of each cell that lies in the set."""
        values, shares = self.phi[self.domain.nodes[:, self.crossed]], self._cells[0].astype(float)
        shares[self.crossed] = positive_means(values, np.ones_like(values))[0]
        return shares

    @cached_property
    def measure(self) -> float:
        return float(np.einsum("i,i,i", self.shares, self.domain.volumes, self.domain.density))

    @cached_property
    def length(self) -> float:
        """Its measure over its perimeter, both without weights. The contour's radius is about that."""
        domain, (whole, crossed) = self.domain, self._walls
        at_walls = self.phi[domain.wall_nodes[:, crossed]]
        perimeter = self.contour_sizes.sum() + domain.wall_areas[whole].sum()
        perimeter += domain.wall_areas[crossed] @ positive_means(at_walls, np.ones(at_walls.shape))[0]
        return float(self.shares @ domain.volumes / perimeter)

    @cached_property
    def contour_sizes(self) -> Array:
        """In each crossed cell."""
        values = self.phi[self.domain.nodes[:, self.crossed]]
        steepness = np.linalg.norm(self.domain.gradients(self.phi, self.crossed), axis=0)
        return (
            self.domain.volumes[self.crossed] * steepness * positive_means(values, np.ones(values.shape))[1]
        )

    @cached_property
    def middle(self) -> Array:
        """A point of the set near its centroid, in the user's coordinates."""
        mesh, masses = self.domain.mesh, self.shares * self.domain.volumes
        centres = mesh.points[mesh.cells[masses > 0]].mean(axis=1)
        centroid = np.average(centres, axis=0, weights=masses[masses > 0])
        return mesh.to_space(centres[np.linalg.norm(centres - centroid, axis=1).argmin()])

    @cached_property
    def surface(self) -> Surface:
        """The set's closed boundary."""
        domain, mesh = self.domain, self.domain.mesh
        found = cut(self.phi, mesh.cells[self.crossed], mesh.boundary)
        points, simplices = found.at_vertices(mesh.points), found.simplices
        outward = np.hstack([-domain.gradients(self.phi, self.crossed), domain.wall_normals]).T[found.parents]
        spans = points[simplices[:, 1:]] - points[simplices[:, :1]]
        inverted = np.linalg.det(np.concatenate([outward[:, None], spans], axis=1)) < 0
        simplices[inverted, :2] = simplices[inverted, 1::-1]
        cells = np.r_[self.crossed, mesh.boundary_cells][found.parents]
        factors = np.r_[np.ones(len(self.crossed)), domain.wall_factors][found.parents]
        return Surface(points, simplices, cells, factors)

    @cached_property
    def surface_shapes(self) -> Array:
        """The barycentric coordinates of the middle of each piece of the `surface`, in its cell."""
        surface = self.surface
        return self.domain.shapes_at(surface.points[surface.simplices].mean(axis=1), surface.cells)

    @property
    def surface_tension(self) -> Array:
        """The mean of g on each piece of the `surface`."""
        return np.asarray((self.domain.tension[:, self.surface.cells] * self.surface_shapes).sum(axis=0))

    def best_part(self) -> "Subset":
        """Of its connected parts, one has a ratio that is no greater than the whole's."""
        is_inside = self.phi > 0
        part = pieces_among(self.domain.mesh.cells, is_inside)
        numbers, counts = np.unique(part[is_inside], return_counts=True)
        if len(numbers) <= 1:
            return self
        largest = numbers[np.argsort(-counts)[: LEVEL_SCAN.most_parts]]
        return least(
            *(Subset(self.domain, np.where(part == n, self.phi, -np.abs(self.phi))) for n in largest)
        )

    def on(self, domain: Domain) -> "Subset":
        """On another mesh. If that is a refinement of this one, it is the same set."""
        mesh = self.domain.mesh
        return Subset(domain, interpolate(mesh.points, mesh.cells, self.phi, domain.mesh.points))

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        return self._whole_and_crossed(self.domain.nodes)

    @cached_property
    def _walls(self) -> tuple[Array, Array]:
        return self._whole_and_crossed(self.domain.wall_nodes)

    def _whole_and_crossed(self, simplices: Array) -> tuple[Array, Array]:
        """A mask of those that lie in the set, and the numbers of those that do in part."""
        signs = (self.phi > 0).take(simplices)
        whole = np.asarray(signs.all(axis=0))
        return whole, np.flatnonzero(signs.any(axis=0) & ~whole)

    def _in_cells(self, values: Array, cells: Array) -> tuple[Array, Array]:
        """The perimeter and the measure in crossed cells, at whose corners φ has these values."""
        domain = self.domain
        gradients = np.einsum("cli,li->ci", domain.slopes[:, :, cells], values)
        shares, on_contour = positive_means(values, domain.tension[:, cells])
        if domain.weights.perimeter.varies_in_space:
            shares = positive_means(values, np.ones(values.shape))[0]
        else:
            shares /= domain.tension[0, 0]
        perimeters = on_contour * domain.anisotropy(gradients)
        return domain.volumes[cells] * perimeters, domain.volumes[cells] * domain.density[cells] * shares

    def _in_walls(self, values: Array, walls: Array) -> Array:
        return self.domain.wall_areas[walls] * positive_means(values, self.domain.wall_tension[:, walls])[0]

    def _perturbed(self, simplices: Array, chosen: Array) -> tuple[Array, Array, Array, Array]:
        """Each chosen simplex once for each corner: that node, the simplex, φ with a complex step there, the step."""
        corners, nodes = len(simplices), simplices[:, chosen]
        values = np.tile(self.phi[nodes], corners)
        steps = COMPLEX_STEP * np.abs(values).max(axis=0)
        is_stepped = np.repeat(np.eye(corners), len(chosen), axis=1)
        return nodes.ravel(), np.tile(chosen, corners), values + 1j * steps * is_stepped, steps


def least(*subsets: Subset) -> Subset:
    """The one with the least ratio."""
    return min(subsets, key=lambda subset: subset.ratio)


def plateau_of(domain: Domain, in_cells: Array) -> Subset:
    """Where a function that is about an indicator exceeds half of its usual height.

    Its contour is jagged, so the ratios of its levels would not tell which is best once it is smooth.
    """
    order = np.argsort(in_cells)
    masses = np.cumsum((in_cells * domain.density * domain.volumes)[order])
    height = in_cells[order[np.searchsorted(masses, masses[-1] / 2)]]
    at_nodes = vertex_means(domain.mesh, np.minimum(in_cells, height)[None])[0]
    return Subset(domain, at_nodes - at_nodes.max() / 2 if height else np.ones(len(at_nodes)))


def best_level(
    domain: Domain, u: Array, value: Callable[[Subset], float] = lambda subset: subset.ratio
) -> Subset:
    """The set {u > t} with the least `value` that a nested scan of t finds. The whole domain is among them."""
    low, high = float(u.min()), float(u.max())
    below = low - (high - low or 1.0)
    values = {below: value(Subset(domain, u - below))}
    for count in LEVEL_SCAN.counts:
        levels, spacing = np.linspace(low, high, count + 2, retstep=True)
        values |= {t: value(Subset(domain, u - t)) for t in levels[1:-1] if t not in values}
        best = min(levels[1:-1], key=values.__getitem__)
        low, high = best - spacing, best + spacing
    return Subset(domain, u - min(values, key=values.__getitem__))
