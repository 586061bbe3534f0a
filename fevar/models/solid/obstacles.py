"""Rigid obstacles: the distance to them, their normals and tangents, and their position under load."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Obstacle, Vector, checked


def position(obstacle: Obstacle, mesh: Mesh, t: float, key: str) -> Array:
    """The plane's point or the sphere's centre, along the mesh's axes. A formula has no position."""
    if obstacle.point is not None:
        return _evaluated(obstacle.point, mesh, t, f"{key}.point")
    if obstacle.center is not None:
        return _evaluated(obstacle.center, mesh, t, f"{key}.center")
    return np.zeros(mesh.dimension)


def distances(
    obstacle: Obstacle, mesh: Mesh, points: Array, sizes: Array, t: float, key: str
) -> tuple[Array, Array]:
    """The signed distance at each point, and its unit gradient. `sizes` are the mesh's sizes there."""
    arms = points + mesh.axes @ mesh.origin - position(obstacle, mesh, t, key)
    if obstacle.normal is not None:
        slopes = np.broadcast_to(_evaluated(obstacle.normal, mesh, t, f"{key}.normal"), arms.shape)
        values = arms @ slopes[0]
    elif obstacle.radius is not None:
        radius, lengths = obstacle.radius(np.zeros(3), t), np.linalg.norm(arms, axis=1)
        if radius <= 0:
            raise InputError(f"{key}.radius is {radius:g}; it must be positive.")
        values, slopes = (lengths - radius) * lengths, arms
    else:
        assert obstacle.distance is not None
        places = mesh.to_space(points)
        values, slopes = (
            obstacle.distance(places, t),
            obstacle.distance.slopes(places, mesh.axes, GEOMETRY.difference_step * sizes, t),
        )
    steepness = np.linalg.norm(slopes, axis=1)
    if not steepness.all():
        place = describe_point(mesh.to_space(points[steepness.argmin()]))
        raise InputError(f"{key} has no normal at {place}: the gradient of its distance is zero there.")
    return values / steepness, slopes / steepness[:, None]


def tangents(normals: Array) -> Array:
    """Orthonormal tangents, of shape (d − 1, d, nodes)."""
    if normals.shape[1] == 2:
        return np.array([[normals[:, 1], -normals[:, 0]]])
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.array([first.T, np.cross(normals, first).T])


def _evaluated(vector: Vector, mesh: Mesh, t: float, key: str) -> Array:
    return np.array([component(np.zeros(3), t) for component in checked(vector, mesh, key)])
