"""A lower and an upper bound, each with its witness."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fevar.arrays import Array
from fevar.bounds.evened_field import evened_field
from fevar.bounds.fields import Fields
from fevar.bounds.reshaping import reshaped
from fevar.bounds.sharp_field import sharp_field
from fevar.bounds.sliding import slid
from fevar.bounds.subsets import Subsets
from fevar.descent.result import Limits
from fevar.energy.energy import Energy
from fevar.fem.cutting import positive_share
from fevar.fem.mesh import normals_of
from fevar.fem.space import Space
from fevar.linalg import Layout, side_problem
from fevar.newton.interface import Problem, Start
from fevar.solvers.attempts import minimise
from fevar.solvers.result import Journal, Options

Proof = tuple[Array, Array, dict[str, Array]]  # points, simplices, point data
WIDE = 0.1  # a cheap bracket that is closer than this gains little from a second field
MOST_EVENED_CELLS = {
    2: 500_000,
    3: 30_000,
}  # by dimension; beyond, its factor needs more memory than the solve's


@dataclass(frozen=True)
class Bracket:
    """`lower` comes from `field`, and `upper` from the set {`phi` > 0}."""

    fields: Fields
    subsets: Subsets
    field: Array
    phi: Array
    lower: float
    upper: float

    @property
    def width(self) -> float:
        return (self.upper - self.lower) / self.lower if self.lower else np.inf

    def boundary_mesh(self) -> Proof:
        return (*self.subsets.boundary(self.phi)[:2], {})

    def field_mesh(self) -> Proof:
        """The cells apart, since the field's tangential component jumps between them."""
        dimension, corners, cells = self.field.shape
        points, values = (array.T.reshape(-1, dimension) for array in (self.fields.corners, self.field))
        return points, np.arange(corners * cells).reshape(cells, corners), {"z": values}

    def gap_by_cell(self) -> Array:
        """Each cell's share of perimeter − lower·measure = ∫_∂E (1 − z·n) + ∫_E (div z − lower) ≥ 0."""
        fields, mesh = self.fields, self.fields.space.mesh
        field = self.field / np.linalg.norm(self.field, axis=0).max()
        values = self.phi[fields.nodes]
        inside = np.where((values > 0).all(axis=0), 1.0, 0.0)
        crossed = (values > 0).any(axis=0) & (inside == 0)
        inside[crossed] = positive_share(values[:, crossed])[0]
        gap = inside * fields.volumes * (fields.divergence(field) - self.lower)
        points, simplices, parents = self.subsets.boundary(self.phi)
        cells, normals = (
            np.r_[np.arange(len(gap)), mesh.boundary_cells][parents],
            normals_of(points, simplices),
        )
        arms = points[simplices].mean(axis=1).T - fields.corners[:, 0, cells]
        shapes = np.einsum("cli,ci->li", fields.slopes[:, :, cells], arms) + np.eye(len(values), 1)
        flux = np.einsum("cli,li,ic->i", field[:, :, cells], shapes, normals)
        return np.maximum(gap + np.bincount(cells, np.linalg.norm(normals, axis=1) - flux, len(gap)), 0)


def cheap_bracket(space: Space, u: Array, dual: Array, eigenvalue: float) -> Bracket:
    """From the solver's u and its dual field, whose divergence is about the eigenvalue."""
    fields, subsets = Fields(space), Subsets(space)
    field, phi = fields.equilibrated(dual, eigenvalue), subsets.best_level(u)
    bracket = Bracket(fields, subsets, field, phi, fields.lower_bound(field), subsets.upper_bound(phi))
    if bracket.width > WIDE and len(fields.volumes) <= MOST_EVENED_CELLS[fields.dimension]:
        field = max(field, evened_field(fields, dual, eigenvalue), key=fields.lower_bound)
        bracket = replace(bracket, field=field, lower=fields.lower_bound(field))
    return bracket


def sharp_bracket(space: Space, cheap: Bracket, width: float, limits: Limits) -> Bracket:
    """The best witnesses that this mesh offers, to well within the relative `width`."""
    fields, subsets = cheap.fields, cheap.subsets

    solve = partial(_nearly_least, limits)
    if space.mesh.dimension == 2:
        phi = slid(subsets, cheap.phi, 0.01 * width, partial(solve, max(width**2, 1e-9)))
    else:
        phi = reshaped(subsets, cheap.phi, 0.01 * width, limits)
    upper = subsets.upper_bound(phi)
    field = max(cheap.field, sharp_field(fields, upper, partial(solve, 0.1 * width)), key=fields.lower_bound)
    return Bracket(fields, subsets, field, phi, fields.lower_bound(field), upper)


def _nearly_least(limits: Limits, tol: float, energy: Energy, start: Array) -> Array:
    """It stops at the method's own estimate, and spares the proof: a witness is checked whatever it is."""
    errors = [math.inf]
    until_near = replace(limits, interrupted=lambda: errors[-1] <= tol or limits.interrupted())
    options = Options(
        tol, limits=lambda: until_near, journal=Journal(observe=lambda _, error: errors.append(error))
    )
    with side_problem():
        return minimise(Problem(energy, Layout(np.ones(len(start), dtype=bool))), Start(start), options).x
