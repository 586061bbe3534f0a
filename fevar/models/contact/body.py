"""The elastic body: its materials, prescribed displacements and loads."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.elasticity import Elasticity
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.contact.settings import Fixed, Settings, Vector
from fevar.models.solver import Solver

LOCKING = 0.45


def checked(vector: Vector, mesh: Mesh, key: str) -> Vector:
    if len(vector) != mesh.dimension:
        comma = " Decimals take a point, not a comma." if len(vector) > mesh.dimension else ""
        raise InputError(f"{key} has {len(vector)} component(s), and the mesh is {mesh.dimension}D.{comma}")
    return vector


class Body:
    def __init__(self, settings: Settings, space: Space, solver: Solver) -> None:
        self.space, mesh = space, space.mesh
        self.shape = mesh.points.shape
        self._settings, self._solver = settings, solver
        self.set_material(1 / (settings.steps or 1))

        self._prescribed: list[tuple[Array, int, Formula]] = []
        self.labels = [entry.on.label for entry in settings.fixed]
        self.holder = np.full(self.shape, -1)  # the entry that fixes each unknown; the last one wins
        for number, entry in enumerate(settings.fixed):
            nodes = entry.on.nodes(mesh)
            for axis, formula in _components(entry, mesh, f"fixed.{number + 1}"):
                self._prescribed.append((nodes, axis, formula))
                self.holder[nodes, axis] = number
        self.free = self.holder.ravel() < 0

        self._loads: list[tuple[Array, Array, int, Formula]] = []  # simplices, measures, axis, density
        for number, force in enumerate(settings.traction, 1):
            facets = force.on.facets(mesh)
            for axis, formula in enumerate(checked(force.value, mesh, f"traction.{number}.value")):
                self._loads.append((facets, mesh.facet_measures(facets), axis, formula))
        for number, force in enumerate(settings.body_force, 1):
            cells = force.on.cells(mesh)
            for axis, formula in enumerate(checked(force.value, mesh, f"body_force.{number}.value")):
                self._loads.append((mesh.cells[cells], mesh.volumes[cells], axis, formula))
        for pressure in settings.pressure:
            outer = find_rows(pressure.on.facets(mesh), mesh.boundary)
            if (outer < 0).any():
                raise InputError(
                    f"{pressure.on.key} has facets inside the body, where a pressure has no side."
                )
            for axis, areas in enumerate(mesh.facet_normals(mesh.boundary[outer]).T):
                self._loads.append((mesh.boundary[outer], -areas, axis, pressure.value))

    def set_material(self, t: float) -> None:
        """Assemble the stiffness, unless it is there and does not depend on t."""
        ages = any(
            "t" in material.young.names | material.poisson.names for material in self._settings.material
        )
        if ages or not hasattr(self, "stiffness"):
            self.elasticity = _elasticity(self._settings, self.space, self._solver, t)
            self.stiffness = self.elasticity.stiffness()

    def load(self, t: float) -> Array:
        load = np.zeros(self.shape)
        for simplices, measures, axis, density in self._loads:
            load[:, axis] += self.space.load(density, simplices, measures, t)
        return load.ravel()

    def prescribed(self, t: float) -> Array:
        """The displacement at the fixed unknowns, and 0 at the others."""
        values = np.zeros(self.shape)
        for nodes, axis, formula in self._prescribed:
            values[nodes, axis] = formula.ramped(self.space.nodes[nodes], t)
        return values.ravel()

    def reactions(self, forces: Array) -> dict[str, list[float]]:
        """The total force of each support on the body."""
        totals = {label: np.zeros(self.shape[1]) for label in self.labels}
        for number, label in enumerate(self.labels):
            totals[label] += (forces.reshape(self.shape) * (self.holder == number)).sum(axis=0)
        return {label: total.tolist() for label, total in totals.items()}


def _components(entry: Fixed, mesh: Mesh, key: str) -> list[tuple[int, Formula]]:
    if entry.value is not None:
        return list(enumerate(checked(entry.value, mesh, f"{key}.value")))
    names = mesh.axis_names
    given = {name: getattr(entry, name) for name in "xyz" if getattr(entry, name) is not None}
    if foreign := set(given) - set(names):
        raise InputError(
            f"{key}.{foreign.pop()} is no component on this mesh, which has {' and '.join(names)}."
        )
    return [(names.index(name), formula) for name, formula in given.items()]


def _elasticity(settings: Settings, space: Space, solver: Solver, t: float) -> Elasticity:
    mesh = space.mesh
    if settings.plane and mesh.dimension == 3:
        raise InputError(f'plane = "{settings.plane}" is for 2D meshes, and this one is 3D. Remove the key.')
    young, poisson = np.full((2, len(mesh.cells)), np.nan)
    for material in settings.material:
        cells = material.on.cells(mesh)
        young[cells], poisson[cells] = (
            space.cell_means(f, cells, t) for f in (material.young, material.poisson)
        )
        if young[cells].min() <= 0:
            raise InputError(
                f"{material.young.key} is {young[cells].min():g}; Young's modulus must be positive."
            )
        if (wrong := (poisson[cells] >= 0.5) | (poisson[cells] <= -1)).any():
            raise InputError(
                f"{material.poisson.key} is {poisson[cells][wrong][0]:g}; Poisson's ratio must lie above −1 and "
                "below 0.5. An incompressible material needs mixed elements, which fevar does not have."
            )
    if (bare := np.isnan(young)).any():
        regions = [repr(name) for name, cells in mesh.regions.items() if bare[cells].any()]
        place = (
            f"in {', '.join(regions)}"
            if regions
            else f"at {describe_point(space.nodes[mesh.cells[bare][0, 0]])}"
        )
        raise InputError(f"{bare.sum()} cells, {place}, have no material. Add a [[material]] entry for them.")
    if poisson.max() > LOCKING and settings.plane != "stress":
        solver.warn(
            f"Poisson's ratio is {poisson.max():g}. Linear elements lock as it nears 0.5: the body comes out "
            "too stiff, and pressures may oscillate. Compare with a refined mesh."
        )
    return Elasticity(space, young, poisson, settings.plane == "stress")
