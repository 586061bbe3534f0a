"""Rigid obstacles: the distance to them, their normals and tangents, and their motion under load."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fevar.arrays import Array, unit
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.models.solid.parameters import GEOMETRY, GUIDES
from fevar.models.solid.settings import Obstacle, Vector, checked


@dataclass(frozen=True)
class RigidObstacle:
    """Points and vectors are along the mesh's axes. `sizes` are the mesh's sizes at the points."""

    settings: Obstacle
    mesh: Mesh
    key: str

    @property
    def moves(self) -> bool:
        settings = self.settings
        placing = [*(settings.point or ()), *(settings.center or ()), *filter(None, [settings.distance])]
        return settings.force is not None or any("t" in formula.names for formula in placing)

    def position(self, t: float) -> Array:
        """The plane's point or the sphere's centre. A formula has no position."""
        if self.settings.point is not None:
            return self._evaluated(self.settings.point, t, "point")
        if self.settings.center is not None:
            return self._evaluated(self.settings.center, t, "center")
        return np.zeros(self.mesh.dimension)

    def force(self, t: float) -> Array:
        """With which it is to press on the body."""
        components = checked(self.settings.force or (), self.mesh, f"{self.key}.force")
        return np.array(
            [part.with_factors(self.settings.factor).ramped(np.zeros(3), t) for part in components]
        )

    def level(self, points: Array, t: float) -> Array:
        """A function that is negative inside. Over the length of its gradient, it is the distance."""
        settings = self.settings
        if settings.distance is not None:
            return settings.distance(self.mesh.to_space(points), t)
        if settings.normal is not None:
            return self._arms(points, t) @ self._evaluated(settings.normal, t, "normal")
        assert settings.radius is not None
        if (radius := settings.radius(np.zeros(3), t)) <= 0:
            raise InputError(f"{self.key}.radius is {radius:g}; it must be positive.")
        return np.linalg.norm(self._arms(points, t), axis=1) - radius

    def distances(self, points: Array, sizes: Array, t: float) -> tuple[Array, Array]:
        """The signed distance at each point, and its unit gradient."""
        values, slopes = self.level(points, t), self._slopes(points, sizes, t)
        steepness = np.linalg.norm(slopes, axis=1)
        if not steepness.all():
            place = describe_point(self.mesh.to_space(points[steepness.argmin()]))
            raise InputError(
                f"{self.key} has no normal at {place}: the gradient of its distance is zero there."
            )
        return values if self.settings.radius else values / steepness, slopes / steepness[:, None]

    def bending(self, points: Array, sizes: Array, tangents: Array, t: float) -> Array:
        """The second derivatives of the distance along pairs of these tangents, with the shape (ways, ways, points)."""
        steps = GEOMETRY.difference_step * sizes[:, None]
        slopes = [
            (
                self.distances(points + steps * way.T, sizes, t)[1]
                - self.distances(points - steps * way.T, sizes, t)[1]
            )
            / (2 * steps)
            for way in tangents
        ]
        return np.einsum("aid,bdi->abi", slopes, tangents)

    def swing(self, points: Array, start: float, end: float) -> Array:
        """How a plane whose normal changes carries these points round its own, between two load factors."""
        if (normal := self.settings.normal) is None or not any("t" in part.names for part in normal):
            return np.zeros_like(points)
        first, second = (unit(self._evaluated(normal, t, "normal")) for t in (start, end))
        middle, arms = unit(first + second), self._arms(points, start)
        mirrored = arms - 2 * np.outer(arms @ first, first)  # two reflections make the least rotation
        return mirrored - 2 * np.outer(mirrored @ middle, middle) - arms

    def exits(self, points: Array, ways: Array, t: float) -> tuple[Array, Array]:
        """From points inside, a point outside on each of these ways, and a mask of those that lead out at all.

        It lies as far beyond the surface as the start lies before it, and so clear of an edge.
        """
        low, high = np.zeros((len(points), 1)), np.ones((len(points), 1))
        levels = self.level(points + ways, t)
        least = GEOMETRY.closed * np.abs(levels).max()
        for _ in range(GEOMETRY.exit_steps):
            middle = (low + high) / 2
            is_out = self.level(points + middle * ways, t)[:, None] > least
            low, high = np.where(is_out, low, middle), np.where(is_out, middle, high)
        return points + 2 * high * ways, levels > least

    def translation(self, points: Array, sizes: Array, start: float, end: float) -> Array | None:
        """Between two load factors; None for a formula that changes in another way.

        A formula's is the shift that gives it its earlier values again. At the surface alone, a shaft that slides along
        itself would seem to rest, so the space around the body counts too, if the formula holds there.
        """
        if self.settings.distance is None or "t" not in self.settings.distance.names:
            return self.position(end) - self.position(start)
        grid = np.array(list(product(GUIDES.around, repeat=self.mesh.dimension)))
        around = points.mean(axis=0) + self.mesh.diameter * grid
        shift = self._shift(np.vstack([points, around]), np.r_[sizes, [sizes.mean()] * len(grid)], start, end)
        return self._shift(points, sizes, start, end) if shift is None else shift

    def _shift(self, points: Array, sizes: Array, start: float, end: float) -> Array | None:
        """By the Gauss–Newton method."""
        shift = np.zeros(self.mesh.dimension)
        try:
            earlier = self.level(points, start)
            change = np.abs(self.level(points, end) - earlier).max()
            rounding = GEOMETRY.rounding * np.abs(self._slopes(points, sizes, end)).max() * self.mesh.diameter
            for _ in range(GUIDES.steps):
                misfit = self.level(points + shift, end) - earlier
                if np.abs(misfit).max() <= GUIDES.misfit * change + rounding:
                    return shift
                shift -= np.linalg.lstsq(
                    self._slopes(points + shift, sizes, end), misfit, rcond=GUIDES.misfit
                )[0]
        except InputError:  # the formula is not defined at t = 0, or off the surface
            pass
        return None

    def approach(self, points: Array, sizes: Array, load_factors: list[float]) -> Array:
        """The travel along its first force after which it just touches. One that overlaps backs off first."""
        t = next(t for t in load_factors if self.force(t).any())
        direction = self.force(t) / np.linalg.norm(self.force(t))
        retreats = -self.mesh.diameter * np.r_[0, np.geomspace(*GUIDES.retreats)]
        way = next((back for back in retreats if self.level(points - back * direction, t).min() >= 0), 0.0)
        for _ in range(GUIDES.steps):
            distances, normals = self.distances(points - way * direction, sizes, t)
            rates = normals @ direction
            if not (is_ahead := rates > GUIDES.least_rate).any():
                break
            way += (step := (distances[is_ahead] / rates[is_ahead]).min())
            if abs(step) <= GEOMETRY.rounding * self.mesh.diameter:
                break
        return way * direction

    def _arms(self, points: Array, t: float) -> Array:
        return points + self.mesh.axes @ self.mesh.origin - self.position(t)

    def _slopes(self, points: Array, sizes: Array, t: float) -> Array:
        """They point as the gradient of `level` does."""
        settings, mesh = self.settings, self.mesh
        if settings.distance is not None:
            return settings.distance.slopes(
                mesh.to_space(points), mesh.axes, GEOMETRY.difference_step * sizes, t
            )
        if settings.normal is not None:
            return np.broadcast_to(self._evaluated(settings.normal, t, "normal"), points.shape)
        return self._arms(points, t)

    def _evaluated(self, vector: Vector, t: float, name: str) -> Array:
        return np.array(
            [component(np.zeros(3), t) for component in checked(vector, self.mesh, f"{self.key}.{name}")]
        )
