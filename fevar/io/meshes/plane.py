"""Two coordinates for a flat mesh that lies anywhere in space."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError


def plane_frame(points: Array, rounding: float) -> tuple[Array, Array, list[str]]:
    """The origin and the two axes of the plane through `points`, and a note unless it is z = const.

    `rounding` is the absolute error of a coordinate in the file.
    """
    extent = np.array([np.ptp(coordinate) for coordinate in points.T])
    diameter = float(np.linalg.norm(extent))
    tolerance = min(1e-5 * diameter + 4 * rounding, 1e-3 * diameter)
    normal = 2 - int(extent[::-1].argmin())
    if extent[normal] <= min(tolerance, 1e-3 * np.median(extent)):
        level = float(np.median(points[:, normal]))
        first, second = (name for name in "xyz" if name != "xyz"[normal])
        note = (
            f"The mesh lies in the plane {'xyz'[normal]} = {level:g}; "
            f"its two coordinates are {first} and {second}."
        )
        return level * np.eye(3)[normal], np.delete(np.eye(3), normal, axis=0), [note] * (normal != 2)
    centre = points.mean(axis=0)
    direction = np.linalg.svd(np.linalg.qr(points - centre, mode="r"))[2][-1]
    height = np.abs((points - centre) @ direction).max()
    if height > tolerance:
        raise InputError(
            f"its cells form a curved surface, up to {height:.3g} away from the nearest plane, "
            "and no volume. Give a flat mesh, or mesh the inside with tetrahedra "
            "(in Gmsh: add a Physical Volume, mesh in 3D)."
        )
    normal = int(np.abs(direction).argmax())
    direction *= np.sign(direction[normal])
    nearest = np.delete(np.eye(3), normal, axis=0)  # the frame stays close to the user's own axes
    axes, triangle = np.linalg.qr((nearest - np.outer(nearest @ direction, direction)).T)
    axes = (axes * np.sign(np.diag(triangle))).T
    first, second = (", ".join(f"{entry:.4g}" for entry in axis.round(12) + 0.0) for axis in axes)
    note = f"The mesh lies in a tilted plane; its two coordinates run along ({first}) and ({second})."
    return (centre @ direction) * direction, axes, [note]
