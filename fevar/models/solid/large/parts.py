"""What the load steps of one setup share at large deformation."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.linalg import Layout
from fevar.models.solid.large.parameters import MOVES
from fevar.models.solid.large.pressures import FollowerPressures
from fevar.models.solid.large.turning import TurningHub
from fevar.models.solid.materials.hyperelastic import Hyperelastic
from fevar.models.solid.settings import Settings
from fevar.models.solid.unknowns import Unknowns
from fevar.newton.nonlinear.interface import Domain
from fevar.newton.nonlinear.matrix import GrowingMatrix


class Parts:
    """Its scales come from the moduli at the load factor t.

    Attributes
    ----------
    around, stiffness
        Of each unknown: against shear, and infinite if it is fixed or has none; and against any strain.
    unit_energy
        That of a unit strain throughout.
    cell_sizes, cell_share
        About the size of the cells at each unknown, and the mean size over the diameter. The forces between all cells
        times that share are about those across one section.
    """

    def __init__(self, settings: Settings, unknowns: Unknowns, material: Hyperelastic, t: float) -> None:
        self.material, cells, linear, space = material, material.cells, material.elasticity(t), unknowns.space
        self.followers = FollowerPressures(settings, unknowns) if settings.pressure else None
        turns = not space.mesh.is_axisymmetric
        self.hubs = [TurningHub(hub, unknowns) for hub in unknowns.constraints.hubs if turns]
        self.hub_rounding = MOVES.rounding * space.diameter * bool(self.hubs)

        shearing, volumes = cells.gram(linear.shear), cells.weights.sum(axis=1)
        springs, bulk = material.body(t).springs, np.maximum(linear.lame, 0) + 2 * linear.shear
        diagonal = shearing.diagonal() + springs
        self.around = np.where(unknowns.free & (diagonal > 0), diagonal, np.inf)
        self.stiffness = cells.gram(bulk).diagonal() + springs
        self.spring = MOVES.spring * float((bulk / linear.shear).max())
        self.unit_energy = float(linear.shear @ volumes)

        sizes = space.mesh.volumes ** (1 / space.components)
        self.cell_sizes, self.cell_share = np.zeros(unknowns.size), float(sizes.mean() / space.diameter)
        np.maximum.at(self.cell_sizes, cells.dofs, sizes[:, None])

        # The masses make the metric a norm for rigid motions too. An obstacle has that of the whole body.
        masses = cells.assembled(np.broadcast_to((linear.shear * volumes)[:, None], cells.dofs.shape))
        masses = np.where(masses > 0, masses / cells.dofs.shape[1], self.unit_energy)
        metric = sparse.csr_array(shearing + sparse.diags_array(masses / space.diameter**2))
        layout = Layout(unknowns.free, unknowns.points)
        self.domain, self.matrix = (
            Domain(layout, metric, len(unknowns.unfixed_motions) > 0 or _is_guided(unknowns)),
            GrowingMatrix(layout),
        )

    def with_turned_hubs(self, x: Array) -> Array:
        """x, with the nodes of each hub where its rotation takes them."""
        x = x.copy()
        for hub in self.hubs:
            x[hub.node_dofs] = hub.rest(x)
        return x


def _is_guided(unknowns: Unknowns) -> bool:
    return bool(unknowns.free[unknowns.first_guided :].any())
