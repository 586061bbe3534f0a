"""What is reported of plastic flow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import modulus
from fevar.fem.formula import describe_point
from fevar.fem.recovery import Recovery
from fevar.fem.space import Space
from fevar.models.solid.materials.interface import Flow
from fevar.models.solid.materials.plastic_zone import EQUIVALENT, PlasticZone
from fevar.models.solid.parameters import PLASTICITY


@dataclass(frozen=True)
class PlasticResults:
    """Values at the points of the space's `slopes` have a row for each cell."""

    space: Space
    zones: Sequence[PlasticZone]
    flows: Sequence[Flow]

    @cached_property
    def strain(self) -> Array:
        """The accumulated equivalent plastic strain."""
        return self._everywhere([EQUIVALENT * flow.length for flow in self.flows], 0.0)

    @property
    def greatest_von_mises(self) -> Array:
        """For each cell, the most that its yield surfaces admit."""
        reaches = [
            (zone.hardening.radius(flow.length) + zone.hardening.kinematic * modulus(flow.strain))
            / EQUIVALENT
            for zone, flow in zip(self.zones, self.flows)
        ]
        return self._everywhere(reaches, np.inf).max(axis=1)

    def _everywhere(self, values: Sequence[Array], elsewhere: float) -> Array:
        whole = np.full(self._weights.shape, elsewhere)
        for zone, own in zip(self.zones, values):
            whole[zone.cells] = own.reshape(zone.points.shape)
        return whole

    @cached_property
    def _weights(self) -> Array:
        return self.space.slopes.weights.reshape(len(self.space.mesh.cells), -1)

    def results(self) -> dict[str, Any]:
        return {
            "max_plastic_strain": float(self.strain.max()),
            "plastic_volume": float(self._weights[self.strain > 0].sum()),
        }

    def in_cells(self) -> Array:
        return np.average(self.strain, axis=1, weights=self._weights)

    def at_sites(self, recovery: Recovery) -> Array:
        return np.maximum(recovery.at_sites(recovery.in_cells(self.strain)), 0)

    def roughness(self, recovery: Recovery, shear: Array) -> Array:
        """For each cell, the error of the plastic strain, as the energy of an elastic one."""
        in_cells = recovery.in_cells(self.strain)
        return 3 * shear * recovery.squares(recovery.at_sites(in_cells)[recovery.sites] - in_cells)

    def findings(self) -> Iterator[tuple[str, str]]:
        for zone, flow in zip(self.zones, self.flows):
            sizes, end = EQUIVALENT * modulus(flow.strain), zone.settings.table[0][-1]
            if zone.weights @ (sizes > PLASTICITY.large_strain) > PLASTICITY.share * (
                zone.weights @ (sizes > 0)
            ):
                sentence = (
                    f"The plastic strain of {zone.key} reaches {sizes.max():.0%} near {self._place(zone, sizes)}, and "
                    "the model holds for small strains only. It knows no necking, and no change of shape."
                )
                yield f"{zone.key}.large", sentence
            if 0 < end < (most := EQUIVALENT * flow.length.max()):
                sentence = (
                    f"The plastic strain reaches {most:.3g} near {self._place(zone, flow.length)}, and the table of "
                    f"{zone.key} ends at {end:g}. Beyond that it hardens no more. Extend the table if it should."
                )
                yield f"{zone.key}.table", sentence

    def _place(self, zone: PlasticZone, values: Array) -> str:
        return describe_point(self.space.mesh.to_space(zone.strain.points[:, values.argmax()]))
