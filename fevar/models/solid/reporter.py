"""From a load step's equilibrium to all that is reported of it."""

from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.fem.elasticity import von_mises
from fevar.fem.recovery import Recovery
from fevar.fem.space import Space
from fevar.models.solid.contact.inspection import inspected
from fevar.models.solid.contact.resolution import Spots
from fevar.models.solid.deformed import check_open_gaps
from fevar.models.solid.drive import Drive
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.findings import findings_of, untied_shares
from fevar.models.solid.materials.elastic import zones
from fevar.models.solid.materials.interface import Kinematics
from fevar.models.solid.materials.plastic_results import PlasticResults
from fevar.models.solid.parameters import RESOLUTION, VALIDITY
from fevar.models.solid.probes import Probes
from fevar.models.solid.report import greatest_magnification, obstacle_results, obstacle_views
from fevar.models.solid.resultants import moment_of
from fevar.models.solid.settings import Settings
from fevar.models.solid.setup import Setup
from fevar.models.solid.stresses import Stresses, coarseness_warnings, stresses_of
from fevar.models.stages import Stage
from fevar.models.step import Step


class Reporter:
    def __init__(self, settings: Settings, space: Space, drive: Drive, first_stage: Stage) -> None:
        self._settings, self._space, self._mesh = settings, space, space.mesh
        self._drive, self._first_stage, self._probes = drive, first_stage, Probes(settings.probe, space.mesh)

    def step(self, posed: LoadStep, found: Equilibrium, setup: Setup) -> Step:
        unknowns = posed.unknowns
        load = np.asarray(found.trail.load) if self._settings.is_large else posed.load
        nodal, nodal_load = unknowns.nodal(found.x), unknowns.nodal_forces(load)
        displacement, applied = unknowns.by_node(nodal), unknowns.by_node(nodal_load)
        plastic = PlasticResults(self._space, setup.material.plastic_zones(posed.t), found.material.flows)
        stresses = stresses_of(
            posed.elasticity,
            self._recovery,
            setup.material.stress(Kinematics(posed.t, found.x), found.material),
            setup.material.expansion(posed.t),
            max(float(np.abs(displacement).max()), posed.history.reach),
            plastic.greatest_von_mises if plastic.zones else None,
        )
        scalars = {"plastic_strain": plastic.at_sites(self._recovery)} if self._settings.is_plastic else {}
        pairs = list(zip(found.contacts, found.tractions))
        is_sound = np.abs(displacement).max() < VALIDITY.runaway * self._mesh.diameter
        inspections = [inspected(*pair, found.x, posed.t) for pair in pairs if is_sound]
        spots = [Spots.of(*pair, posed.elasticity.shear) for pair in pairs]
        fields, views = setup.report.pictured(found)
        penetration = max((inspection.penetration for inspection in inspections), default=0.0)
        results: dict[str, Any] = setup.report.results(found, fields, penetration) | {
            "max_displacement": float(np.linalg.norm(displacement, axis=1).max()),
            "max_von_mises": stresses.greatest_von_mises(self._mesh.order),
            "discretisation_error": stresses.relative_error,
            "applied_force": applied.sum(axis=0).tolist(),
            "applied_moment": moment_of(applied, found.points, self._mesh),
            **obstacle_results(found, self._mesh.dimension),
            **setup.constraints.results(nodal, nodal_load, found.solved.multipliers.reaction, found.points),
        }
        results |= self._drive.results(posed, found, results["contact_force"])
        if self._settings.contact:
            results["contacts"] = setup.report.of_each(found)
        if self._settings.probe:
            results["probes"] = self._probes.read(displacement, stresses, self._recovery, scalars)
        at_nodes = {"nodal_stress": stresses.at_nodes, "nodal_von_mises": von_mises(stresses.at_nodes)}
        step = Step(
            self._mesh,
            found.status,
            found.solved.certificate,
            found.solved.energy,
            displacement,
            results,
            {"displacement": displacement} | fields | at_nodes,
            {"stress": stresses.means, "von_mises": von_mises(stresses.means)},
            posed.t,
            found.solved.reason,
            _indicator(posed, stresses, spots) if self._settings.adapt else None,
            obstacles=obstacle_views(found, posed.t),
            curves=self._drive.curves(posed, found) if self._settings.has_steps else {},
            contacts=views,
            findings=dict(untied_shares(list(setup.surfaces.values()))),
            greatest_magnification=greatest_magnification(found),
        )
        if self._settings.is_plastic:
            self._add_flow(step, posed, plastic, stresses, scalars["plastic_strain"])
        if found.status is Status.CONVERGED:
            is_single_step = posed.t <= 1 and self._first_stage.count == 1 and not self._settings.is_large
            is_complete = len(setup.surfaces) == len(setup.all_surfaces)
            step.findings |= findings_of(posed, found, inspections, is_single_step, is_complete)
            step.warnings = coarseness_warnings(stresses.relative_error, self._mesh.order)
            step.warnings += [
                text for key, text in check_open_gaps(posed, found, inspections) if key not in step.findings
            ]
            if stresses.is_strained:
                step.warnings += [sentence for some in spots for sentence in some.warnings()]
            step.intensity = stresses.energy_norm
        return step

    def _add_flow(
        self, step: Step, posed: LoadStep, plastic: PlasticResults, stresses: Stresses, at_sites: Array
    ) -> None:
        step.results |= plastic.results()
        step.cell_data["plastic_strain"] = plastic.in_cells()
        step.point_data["nodal_plastic_strain"] = self._recovery.at_nodes(at_sites)
        if step.indicator is not None:  # the stress is smooth where the strain is not
            step.indicator += np.sqrt(
                stresses.errors * plastic.roughness(self._recovery, posed.elasticity.shear)
            )
        if step.status is Status.CONVERGED:
            step.findings |= plastic.findings()

    @cached_property
    def _recovery(self) -> Recovery:
        return Recovery(self._space, zones(self._settings, self._mesh))


def _indicator(posed: LoadStep, stresses: Stresses, spots: list[Spots]) -> Array:
    """Each cell's estimated error, and much more where a contact is too narrow for its cells."""
    errors = stresses.indicator(posed.elasticity)
    narrow = sum(some.indicator(posed.elasticity.shear) for some in spots if stresses.is_strained)
    return errors + RESOLUTION.boost * errors.sum() * narrow
