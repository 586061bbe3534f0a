"""The best lower bound on a mesh: the greatest λ with div z ≥ λ and |z| ≤ 1, over BDM₁ fields z."""

from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.bounds.fields import Fields
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.energy.terms import quadratic


def sharp_field(fields: Fields, estimate: float, minimise: Callable[[Energy, Array], Array]) -> Array:
    """`estimate` is roughly h, and the last unknown is λ/estimate."""
    values = fields.corner_values
    dimension, corners, cells = fields.slopes.shape
    shares = np.einsum("cli,ckli->kli", fields.slopes, values.entries.reshape(dimension, -1, corners, cells))
    divergence = Operator(
        np.vstack([values.dofs.reshape(-1, cells), np.full(cells, values.size - 1)]),
        np.vstack([shares.reshape(-1, cells) / estimate, np.full(cells, -1.0)])[None],
        values.size,
    )
    last = np.eye(1, values.size, values.size - 1)[0]
    energy = (
        quadratic(load=last) + bound(_counted(values), upper=1.0) + bound(_counted(divergence), lower=0.0)
    )
    return values.apply(minimise(energy, -last)).reshape(fields.slopes.shape)


def _counted(operator: Operator) -> Sample:
    """Equal weights: the multipliers concentrate on the Cheeger set's boundary, where the cells are small."""
    count = operator.dofs.shape[1]
    return Sample(operator, np.zeros((1, 1)), np.full(count, 1 / count), lambda: np.zeros((0, count)))
