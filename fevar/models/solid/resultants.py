"""The moment of forces at points."""

from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import Mesh


def moment_of(forces: Array, points: Array, mesh: Mesh) -> Any:
    """About the user's origin: a list in 3D, and a number in a plane. Round an axis of revolution, moments cancel."""
    moment = np.cross(mesh.to_space(points), forces @ mesh.axes).sum(axis=0)
    if mesh.dimension == 2:
        moment = np.float64(0) if mesh.is_axisymmetric else moment @ np.cross(*mesh.axes)
    return (moment + 0.0).tolist()
