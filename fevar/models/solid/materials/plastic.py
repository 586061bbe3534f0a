"""Von Mises plasticity at small strain, in some or all of the cells."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.pointwise import modulus
from fevar.energy.yielding import Yielding
from fevar.fem.elasticity import Elasticity
from fevar.models.solid.materials.elastic import LinearElastic, zones
from fevar.models.solid.materials.interface import Flow, Kinematics, State
from fevar.models.solid.materials.plastic_zone import PlasticZone
from fevar.models.solid.parameters import PLASTICITY
from fevar.models.solid.settings import Settings
from fevar.models.solid.unknowns import Unknowns

LOCKS = (
    "Linear elements lock in plastic flow: the body comes out too strong, and a collapse load may be far too high. "
    "Set order = 2, which does not lock."
)


class Elastoplastic(LinearElastic):
    """In its plastic zones, the quadratic energy is that of each cell's mean change of volume alone."""

    def __init__(self, settings: Settings, unknowns: Unknowns, warn: Callable[[str], None]) -> None:
        super().__init__(settings, unknowns, warn)
        numbers = zones(settings, unknowns.space.mesh)
        self._entries = [
            (f"material.{number + 1}.plasticity", entry.plasticity, cells)
            for number, entry in enumerate(settings.material)
            if entry.plasticity and len(cells := np.flatnonzero(numbers == number))
        ]
        self._zones: list[PlasticZone] = []
        if self._entries and unknowns.space.order == 1 and settings.plane != "stress":
            warn(LOCKS)
        for number, entry in enumerate(settings.material):
            if entry.plasticity and not (numbers == number).any():
                warn(
                    f"material.{number + 1} has no cells, since later entries override it, so nothing yields by it."
                )

    def plastic_zones(self, t: float) -> list[PlasticZone]:
        body = self.elasticity(t)
        if not self._zones or self._zones[0].body is not body:
            self._zones = [PlasticZone(*entry, body, self._unknowns) for entry in self._entries]
            for zone in self._zones:
                if (stress := zone.settings.table[1][0]) > PLASTICITY.large_strain * 3 * body.shear[
                    zone.cells
                ].max():
                    self._warn(
                        f"{zone.key} yields at {stress:g}, which no small strain reaches. Check its unit."
                    )
        return self._zones

    def _quadratic_part(self, body: Elasticity) -> Elasticity:
        return body.with_mean_bulk_only(
            np.concatenate([np.zeros(0, dtype=int), *(e[2] for e in self._entries)])
        )

    def energy(self, kinematics: Kinematics, state: State) -> Energy:
        return sum(self._terms(kinematics.t, state), super().energy(kinematics, state))

    def _terms(self, t: float, state: State) -> list[Energy]:
        terms, expansion = [], self.expansion(t)
        for zone, flow in zip(self.plastic_zones(t), self._flows(t, state)):
            strain = replace(zone.strain, offset=-flow.strain - zone.thermal_strain(expansion))
            law = Yielding(zone.moduli, zone.hardening, flow.length, zone.hardening.kinematic * flow.strain)
            terms.append(Energy.of(strain, law))
        return terms

    def _flows(self, t: float, state: State) -> tuple[Flow, ...]:
        shapes = [(zone.strain.components, len(zone.weights)) for zone in self.plastic_zones(t)]
        return state.flows or tuple(
            Flow(np.zeros(shape), np.zeros(shape[1]), np.zeros(shape)) for shape in shapes
        )

    def commit(self, kinematics: Kinematics, state: State) -> State:
        flows = []
        for term, flow in zip(self._terms(kinematics.t, state), self._flows(kinematics.t, state)):
            y, law = term.integrals[0].sample(kinematics.x), term.integrals[0].integrand
            assert isinstance(law, Yielding)
            increment = law.increment(y)
            flows.append(
                Flow(flow.strain + increment, flow.length + modulus(increment), law.moduli * (y - increment))
            )
        return super().commit(kinematics, state)._replace(flows=tuple(flows))

    def stress(self, kinematics: Kinematics, state: State) -> Array:
        stress = super().stress(kinematics, state)
        for zone, flow in zip(self.plastic_zones(kinematics.t), state.flows):
            stress[:, :, zone.cells] += zone.stress_tensors(flow.stress)
        return stress
