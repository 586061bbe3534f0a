"""The witnesses as meshes, from which anyone can check the bounds."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array
from fevar.bounds.bracket import Bracket
from fevar.bounds.sampling_error import curve_errors
from fevar.bounds.subsets import Subset

Proof = tuple[Array, Array, dict[str, Array], dict[str, Array]]  # points, simplices, point data, cell data


def guarantee(subset: Subset) -> str:
    """For what the bounds hold. The `subset` is on the solution's mesh."""
    mesh, weights = subset.domain.mesh, subset.domain.weights
    domain, shape = "the meshed domain", "polygon" if mesh.dimension == 2 else "polyhedron"
    if mesh.bulges().any():
        share = curve_errors(subset).sum() or mesh.bulges().max() / mesh.diameter
        domain = (
            f"the {shape} of the mesh's vertices; its curved edges may change h by about {100 * share:.2g}%"
        )
    return ("the weights as sampled on the last mesh, and " if weights.vary_in_space else "") + domain


def boundary_proof(subsets: Sequence[Subset]) -> Proof:
    """The closed boundary of each set, with its number, its β and the mean of g on each piece."""
    points, simplices, numbers, factors, tensions, count = [], [], [], [], [], 0
    for number, subset in enumerate(subsets, 1):
        surface = subset.surface
        points.append(surface.points)
        simplices.append(count + surface.simplices)
        numbers.append(np.full(len(surface.cells), number))
        factors.append(surface.wall_factors)
        tensions.append(subset.surface_tension)
        count += len(surface.points)
    data = {"set": numbers, "boundary_weight": factors, "perimeter_weight": tensions}
    return (
        np.concatenate(points),
        np.concatenate(simplices),
        {},
        {k: np.concatenate(v) for k, v in data.items()},
    )


def field_proof(bracket: Bracket) -> Proof:
    """The cells apart, since the field's tangential component jumps between them. Weights go with them."""
    domain = bracket.domain
    dimension, corners, cells = bracket.field.shape
    points, values = (array.T.reshape(-1, dimension) for array in (domain.corners, bracket.field))
    at_points: dict[str, Array] = {"z": values}
    in_cells = {}
    if domain.weights.are_given:
        at_points |= {
            "perimeter_weight": domain.tension.T.ravel(),
            "level_set": bracket.subset.phi[domain.nodes].T.ravel(),
        }
        in_cells = {"volume_weight": domain.density}
    return points, np.arange(corners * cells).reshape(cells, corners), at_points, in_cells
