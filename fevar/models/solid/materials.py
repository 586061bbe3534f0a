"""The material of each cell."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.elasticity import Elasticity
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.models.solid.parameters import VALIDITY
from fevar.models.solid.settings import Settings
from fevar.models.solver import Solver


def depends_on_load(settings: Settings) -> bool:
    return any("t" in material.young.names | material.poisson.names for material in settings.material)


def zones(settings: Settings, mesh: Mesh) -> Array:
    """For each cell, the number of its entry."""
    numbers = np.zeros(len(mesh.cells), dtype=int)
    for number, material in enumerate(settings.material):
        numbers[material.on.cells(mesh)] = number
    return numbers


def elasticity_at(t: float, settings: Settings, space: Space, solver: Solver) -> Elasticity:
    mesh = space.mesh
    young, poisson = np.full((2, len(mesh.cells)), np.nan)
    for material in settings.material:
        cells = material.on.cells(mesh)
        patch = space.cells(cells)
        young[cells], poisson[cells] = patch.means(material.young, t), patch.means(material.poisson, t)
        if young[cells].min() <= 0:
            raise InputError(
                f"{material.young.key} is {young[cells].min():g}; Young's modulus must be positive."
            )
        if (wrong := (poisson[cells] >= 0.5) | (poisson[cells] <= -1)).any():
            raise InputError(
                f"{material.poisson.key} is {poisson[cells][wrong][0]:g}; Poisson's ratio must lie above −1 and "
                "below 0.5. For an incompressible material, take 0.4999 and order = 2."
            )
    if (bare := np.isnan(young)).any():
        regions = [repr(name) for name, cells in mesh.regions.items() if bare[cells].any()]
        place = (
            f"in {', '.join(regions)}"
            if regions
            else f"at {describe_point(space.places[mesh.cells[bare][0, 0]])}"
        )
        raise InputError(f"{bare.sum()} cells, {place}, have no material. Add a [[material]] entry for them.")
    if poisson.max() > VALIDITY.locking and settings.plane != "stress" and space.order == 1:
        solver.warn(
            f"Poisson's ratio is {poisson.max():g}. Linear elements lock as it nears 0.5: the body comes out "
            "too stiff, and pressures may oscillate. Set order = 2, which does not lock."
        )
    return Elasticity(space, young, poisson, settings.plane == "stress")


def expansion_at(t: float, settings: Settings, space: Space) -> Array | float:
    """The free thermal strain at the points of the space's `slopes`, with a row for each cell."""
    if settings.temperature is None:
        return 0.0
    mesh = space.mesh
    places = mesh.to_space(space.slopes.points.T).reshape(len(mesh.cells), -1, 3)
    rates = np.zeros(places.shape[:2])
    for material in settings.material:
        cells = material.on.cells(mesh)
        rates[cells] = material.expansion(places[cells], t) if material.expansion else 0.0
    return rates * settings.temperature.ramped(places, t)
