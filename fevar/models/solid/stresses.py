"""Stresses in the cells and at the nodes, and the estimate of the discretisation error that compares the two."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.fem.elasticity import Elasticity, von_mises
from fevar.fem.recovery import Recovery, roughness
from fevar.models.solid.parameters import VALIDITY


@dataclass(frozen=True)
class Stresses:
    """Each has 3 × 3 components. `errors` is each cell's share of the squared error in the energy norm."""

    means: Array
    at_sites: Array
    at_nodes: Array
    errors: Array
    relative_error: float
    energy_norm: float
    is_strained: bool

    def greatest_von_mises(self, order: int) -> float:
        """A quadratic cell's mean would hide its bending."""
        return float(von_mises(self.means if order == 1 else np.moveaxis(self.at_sites, -1, 0)).max())

    def indicator(self, elasticity: Elasticity) -> Array:
        """For refinement. Linear cells lock on their pressure, which the energy norm hardly counts."""
        if elasticity.space.order > 1:
            return self.errors
        components = self.means.reshape(len(self.means), -1).T
        return roughness(elasticity.space.mesh, components / np.sqrt(elasticity.shear))


def stresses_of(
    elasticity: Elasticity,
    recovery: Recovery,
    at_points: Array,
    expansion: Array | float,
    reach: float,
    greatest: Array | None = None,
) -> Stresses:
    """The error is Zienkiewicz and Zhu's: the distance between the cells' stress and its continuous recovery.

    `reach` is the greatest displacement so far, and `greatest` the von Mises stress that each cell admits.
    """
    at_sites, errors, total = np.zeros((3, 3, recovery.site_count)), np.zeros(len(recovery.sites)), 0.0
    for a, b in zip(*np.triu_indices(3)):
        at_sites[a, b] = at_sites[b, a] = recovery.at_sites(recovery.in_cells(at_points[a, b]))
    if greatest is not None:
        at_sites = _admissible(at_sites, recovery, greatest)
    for component in elasticity.energy_components(at_points):
        in_cells = recovery.in_cells(component)
        errors += recovery.squares(recovery.at_sites(in_cells)[recovery.sites] - in_cells)
        total += float(recovery.squares(in_cells).sum())
    mesh, error = elasticity.space.mesh, float(np.sum(errors))
    least_strain = VALIDITY.unstrained * reach / mesh.diameter
    least_strain += VALIDITY.rounded_strain
    least_strain += VALIDITY.unstressed * float(np.abs(expansion).max())
    volumes = elasticity.space.slopes.weights.reshape(len(mesh.cells), -1).sum(axis=1)
    is_strained = total > least_strain**2 * float(elasticity.shear @ volumes)
    relative = (error / (total + error)) ** 0.5 if is_strained else 0.0
    return Stresses(
        elasticity.cell_means(at_points),
        at_sites,
        recovery.at_nodes(at_sites),
        errors,
        relative,
        total**0.5,
        is_strained,
    )


def _admissible(at_sites: Array, recovery: Recovery, greatest: Array) -> Array:
    """Extrapolation to the nodes may overshoot the yield surface, so their deviators are scaled back onto it."""
    limits = np.zeros(recovery.site_count)
    np.maximum.at(limits, recovery.sites, greatest[:, None])
    mean = np.einsum("iis->s", at_sites) / 3 * np.eye(3)[:, :, None]
    return mean + (at_sites - mean) / np.maximum(von_mises(np.moveaxis(at_sites, -1, 0)) / limits, 1)


def coarseness_warnings(relative_error: float, order: int) -> list[str]:
    if relative_error <= VALIDITY.discretisation:
        return []
    remedy = "Set order = 2, or refine with `adapt`." if order == 1 else "Refine it with `adapt` or `refine`."
    return [
        f"The mesh is too coarse: the discretisation error is over {VALIDITY.discretisation:.0%} in the energy norm. "
        f"The body comes out too stiff, and its stresses are rough. {remedy}"
    ]
