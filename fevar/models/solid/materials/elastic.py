"""Linear elasticity, with the moduli and the thermal strain of each cell."""

from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.forms import Form
from fevar.errors import InputError
from fevar.fem.elasticity import Elasticity
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.patch import Patch
from fevar.fem.space import Space
from fevar.models.solid.materials.interface import Kinematics, Material, State
from fevar.models.solid.materials.plastic_zone import PlasticZone
from fevar.models.solid.materials.strain_energy import strain_energy
from fevar.models.solid.parameters import GEOMETRY, VALIDITY
from fevar.models.solid.settings import RUBBER_BULK, Hyperelastic, Settings
from fevar.models.solid.unknowns import Unknowns


class _Moduli(NamedTuple):
    """At a load factor: the `whole` elasticity, and the part whose energy is the `form`, whatever the strain."""

    t: float
    whole: Elasticity
    quadratic: Elasticity
    form: Form


class LinearElastic(Material):
    """Hooke's law with thermal strain."""

    def __init__(self, settings: Settings, unknowns: Unknowns, warn: Callable[[str], None]) -> None:
        self._settings, self._unknowns, self._warn = settings, unknowns, warn
        self._varies = any("t" in formula.names for entry in settings.material for formula in entry.constants)
        self._latest: _Moduli | None = None

    def energy(self, kinematics: Kinematics, state: State) -> Energy:
        load = self._thermal_load(kinematics.t)
        is_rounding = np.abs(load).max() <= GEOMETRY.rounding * state.heat
        return Energy(
            self._unknowns.size, (self._moduli(kinematics.t).form,), 0 * load if is_rounding else load
        )

    def commit(self, kinematics: Kinematics, state: State) -> State:
        return State(max(state.heat, float(np.abs(self._thermal_load(kinematics.t)).max())))

    def stress(self, kinematics: Kinematics, state: State) -> Array:
        gradient = self._unknowns.displacement_gradient(kinematics.x)
        return self._moduli(kinematics.t).quadratic.stress_at_points(gradient, self.expansion(kinematics.t))

    def elasticity(self, t: float) -> Elasticity:
        return self._moduli(t).whole

    def plastic_zones(self, t: float) -> list[PlasticZone]:
        return []

    def expansion(self, t: float) -> Array | float:
        return _expansion_at(t, self._settings, self._unknowns.space)

    def _thermal_load(self, t: float) -> Array:
        if self._settings.temperature is None:
            return np.zeros(self._unknowns.size)
        stress = self._moduli(t).quadratic.weighted_thermal_stress(self.expansion(t))
        return -self._unknowns.of_forces(self._unknowns.forces_of_stress(stress))

    def _moduli(self, t: float) -> _Moduli:
        """The same objects while the moduli stay, so that the solver keeps its factors."""
        if self._latest is None or (self._varies and self._latest.t != t):
            whole = _elasticity_at(t, self._settings, self._unknowns.space, self._warn)
            quadratic = self._quadratic_part(whole)
            self._latest = _Moduli(t, whole, quadratic, strain_energy(quadratic, whole, self._unknowns))
        return self._latest

    def _quadratic_part(self, body: Elasticity) -> Elasticity:
        return body


def zones(settings: Settings, mesh: Mesh) -> Array:
    """For each cell, the number of its entry."""
    numbers = np.zeros(len(mesh.cells), dtype=int)
    for number, material in enumerate(settings.material):
        numbers[material.on.cells(mesh)] = number
    return numbers


def rubber_constants(t: float, settings: Settings, space: Space) -> Array:
    """Rows of c10, c01, c20, c30 and the bulk modulus, with a column for each cell. It is 0 for other materials."""
    constants = np.zeros((len(fields(Hyperelastic)), len(space.mesh.cells)))
    for material in settings.material:
        cells = material.on.cells(space.mesh)
        law = material.hyperelastic
        constants[:, cells] = _constants(law, space.cells(cells), t) if law else 0
    return constants


def _constants(law: Hyperelastic, patch: Patch, t: float) -> list[Array]:
    c10, c01, c20, c30 = (patch.means(formula, t) for formula in (law.c10, law.c01, law.c20, law.c30))
    if (shear := 2 * (c10 + c01)).min() <= 0:
        raise InputError(
            f"{law.c10.key} + c01 is {shear.min() / 2:g}. It is half the shear modulus, and must be positive."
        )
    if law.bulk is None:
        return [c10, c01, c20, c30, RUBBER_BULK * shear]
    if (bulk := patch.means(law.bulk, t)).min() <= 0:
        raise InputError(
            f"{law.bulk.key} is {bulk.min():g}; the bulk modulus must be positive. For an incompressible rubber, "
            "leave it out. From a constant D1, it is 2/D1."
        )
    if (ratio := (bulk / shear).max()) > VALIDITY.greatest_bulk:
        raise InputError(
            f"{law.bulk.key} is {ratio:.3g} shear moduli, and rounding would then drown the forces. Give at most "
            f"{VALIDITY.greatest_bulk:g} of them. With 1e4, a rubber is as good as incompressible."
        )
    return [c10, c01, c20, c30, bulk]


def _at_small_strain(constants: list[Array]) -> tuple[Array, Array]:
    """A rubber's Young's modulus and Poisson's ratio."""
    c10, c01, *_, bulk = constants
    shear = 2 * (c10 + c01)
    poisson = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    return 2 * shear * (1 + poisson), poisson


def _elasticity_at(t: float, settings: Settings, space: Space, warn: Callable[[str], None]) -> Elasticity:
    mesh = space.mesh
    young, poisson = np.full((2, len(mesh.cells)), np.nan)
    for material in settings.material:
        cells = material.on.cells(mesh)
        patch = space.cells(cells)
        if material.hyperelastic:
            young[cells], poisson[cells] = _at_small_strain(_constants(material.hyperelastic, patch, t))
            continue
        assert material.young is not None and material.poisson is not None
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
    for material in settings.material:
        if (
            (law := material.hyperelastic)
            and law.bulk
            and poisson[material.on.cells(mesh)].min() < -GEOMETRY.noticeable
        ):
            warn(
                f"{law.bulk.key} is so small that the material has a negative Poisson's ratio. If it is a constant D1, "
                "give 2/D1."
            )
    if poisson.max() > VALIDITY.locking and settings.plane != "stress" and space.order == 1:
        warn(
            f"Poisson's ratio is {poisson.max():g}. Linear elements lock as it nears 0.5: the body comes out "
            "too stiff, and pressures may oscillate. Set order = 2, which does not lock."
        )
    return Elasticity(space, young, poisson, settings.plane == "stress")


def _expansion_at(t: float, settings: Settings, space: Space) -> Array | float:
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
