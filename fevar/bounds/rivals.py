"""Whether the Cheeger set may lie in another part of the domain than the set that was found."""

import numpy as np

from fevar.arrays import Array
from fevar.bounds.bracket import relative_width
from fevar.bounds.domain import Domain
from fevar.bounds.fields import Fields
from fevar.bounds.parameters import CLOSING
from fevar.bounds.sharp_field import sharp_field
from fevar.bounds.subsets import Subset, plateau_of
from fevar.descent.result import Limits, Work
from fevar.fem.simplification import part_of
from fevar.fem.space import Space
from fevar.fem.topology import find_rows


def rival_place(subset: Subset, lower: float, upper: float, limits: Limits) -> Array | None:
    """A point of such a part, or None if a field on the rest of the domain proves its constant to exceed `upper`."""
    if (rest := rest_of(subset)) is None:
        return None
    fields = Fields(rest)
    estimate = Subset(rest, np.ones(len(rest.mesh.points))).ratio
    for tol in (
        CLOSING.rival_tol,
        CLOSING.field_share * min(relative_width(lower, upper), CLOSING.rival_tol),
    ):
        field, multiplier = sharp_field(fields, estimate, tol, limits)
        if fields.lower_bound(field) > upper or limits.reached(Work()):
            return None
    return plateau_of(rest, multiplier).best_part().middle


def rest_of(subset: Subset) -> Domain | None:
    """The cells that the set does not enter, unless they have no measure."""
    domain, mesh = subset.domain, subset.domain.mesh
    is_outside = np.asarray((subset.phi[domain.nodes] <= 0).all(axis=0))
    if not domain.density[is_outside].any():
        return None
    walls = mesh.boundary[is_outside[mesh.boundary_cells]]
    named = {name: facets[find_rows(facets, walls) >= 0] for name, facets in mesh.boundaries.items()}
    return Domain(Space(part_of(mesh, mesh.cells[is_outside], named)), domain.weights)
